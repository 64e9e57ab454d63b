"""The paragraph of the methods that says what was done about passage times and tag life."""

from collections.abc import Iterator

from apps.reports.report.references import cite
from apps.survival.engine import FitData, Result, TagLife
from apps.survival.wording import LOSSES, NOTICED, TAG_CURVES, percent, tags_of
from smoltweb.common.text import counted, listed

MOST_TESTS_TOLD = 3


def passage_times(result: Result, data: FitData) -> Iterator[str]:
    if not (timing := result.get("timing")):
        return
    if not timing["used"]:
        if tests := timing["tag_life"]:
            tags = counted(sum(each["tags"] for each in tests), "tag")
            yield f"Tag life was tested on {tags}, and no estimate was corrected for it."
        return
    yield (
        "Travel times were estimated together with survival, and unknown passage times were summed out, "
        f"after the idea of earlier joint models {cite('perry', 'hance')}. The travel times of each reach "
        "and cohort followed a probit model with a spline in log time, which a prior held near the "
        "log-normal and its Box-Cox relatives. Each fish had its own pace over all its reaches, with a trend "
        "with release date."
    )
    has_tag_life = bool(timing["tag_life"] or timing["censored_fish"])
    yield f"A line could hear a fish only while it listened{' and the tag worked' if has_tag_life else ''}."
    if any(len({spell.receivers for spell in spells}) > 1 for spells in data.listening.values()):
        yield "It heard fewer while some of its receivers were out."
    yield from _tag_life(timing["tag_life"], result["spec"].get("tag_life", "auto") == "auto")
    if censored := timing["censored_fish"]:
        yield (
            f"For want of a tag-life test, {counted(censored, 'fish was', 'fish were')} censored at the "
            "rated life of the tag, whether or not heard later."
        )
    worst = {cause: max((each["lost"][cause] for each in timing["lines"]), default=0) for cause in LOSSES}
    if lost := [
        f"{percent(share)} {LOSSES[cause].when}" for cause, share in worst.items() if share >= NOTICED
    ]:
        yield f"Of a cohort’s fish at one line, the most that passed unheard were {listed(lost)}."
    yield f"Intervals include the uncertainty of travel times{' and tag life' if timing['tag_life'] else ''}."


def _tag_life(tests: list[TagLife], is_by_aic: bool) -> Iterator[str]:
    if not tests:
        return
    curves = {
        tags_of(each): TAG_CURVES[row["curve"]] for each in tests for row in each["curves"] if row["used"]
    }
    names = listed(curves.values(), last="or")
    if len(set(curves.values())) > 1 and len(curves) <= MOST_TESTS_TOLD:
        names = listed(f"{curve} for {tags}" for tags, curve in curves.items())
    tags, failures = (sum(each[key] for each in tests) for key in ("tags", "failures"))
    sets = f" in {len(tests)} sets" if len(tests) > 1 else ""
    # Kaplan-Meier has no AIC: it stands in where a test is too small for a curve.
    is_ranked = is_by_aic and TAG_CURVES["kaplan_meier"] not in curves.values()
    yield (
        f"Tag life, from activation, was estimated from {counted(tags, 'test tag')}{sets}, of which "
        f"{failures:,} failed. The curve{', chosen by AIC,' if is_ranked else ''} was {names}."
    )
