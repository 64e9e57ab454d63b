"""Passage times: what they corrected, the passages that no line could hear, and tag life."""

from collections.abc import Iterator

from apps.survival.engine import (
    COHORT_SURVIVAL,
    Correction,
    Drawings,
    Estimate,
    LineTiming,
    Result,
    TagLife,
)
from apps.survival.results.document import Block, Cell, Row, Words, number, table
from apps.survival.results.outlook import outlook_table, still_to_come
from apps.survival.results.sections.blocks import note_cell, plot
from apps.survival.wording import (
    LOSSES,
    NOTICED,
    QUANTITIES,
    TAG_CURVES,
    Loss,
    corrections_of,
    decimals_of,
    group_of,
    is_timed,
    percent,
    place_of,
    shown,
    tags_of,
)
from smoltweb.common.text import capital, counted


def not_used(result: Result) -> Iterator[Words]:
    if result["migration"] and "timing" in result and not is_timed(result):
        yield Words(f"Passage times are not in this model. {result['timing'].get('reason', '')}", "muted")


def corrections(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (
        is_timed(result) and result["timing"]["corrections"]
    ):  # conditions on the day have no plain model
        return
    yield Words(
        "The plain model, as MARK would fit it, does not know when a fish passed, so it takes one that "
        "passed unheard for missed or dead. The corrected model allows for when each line listened and each "
        "tag worked. Every other estimate of this fit is a corrected one.",
        "muted",
    )
    yield from plot("corrections", result, drawings)
    for quantity in (COHORT_SURVIVAL, "survival", "detection", "route"):
        pairs, is_main = corrections_of(result, quantity), quantity == COHORT_SURVIVAL
        causes = [
            cause for cause in LOSSES if any(abs(_part(each, cause) or 0) >= NOTICED for _, each in pairs)
        ]
        apportioned = "The change is shared among its causes by the passages that each hid at that line."
        yield table(
            f"{QUANTITIES[quantity]}, plain and corrected",
            (_corrected(*pair, causes) for pair in pairs),
            notes=[apportioned] if causes else [],
            is_detail=not is_main,
            in_terminal=is_main,
        )


def _part(correction: Correction, cause: Loss) -> float | None:
    return correction["causes"][cause] if "causes" in correction else None


def _corrected(row: Estimate, correction: Correction, causes: list[Loss]) -> Row:
    plain, words, style = correction["plain"], shown(row), f".{decimals_of(row['quantity'])}f"

    def side(estimate: float | None, lower: float | None, upper: float | None) -> Cell:
        if estimate is None:
            return number("none")
        return number(f"{estimate:{style}} ({lower:{style}} to {upper:{style}})")

    before, after = plain["estimate"], row["estimate"]
    return {
        "Reach" if "from" in row else "Line": place_of(row),
        "For": group_of(row),
        "Plain (95% interval)": side(plain["estimate"], plain["lower"], plain["upper"]),
        "Corrected (95% interval)": side(row["estimate"], row["lower"], row["upper"]),
        "Change": number(None if before is None or after is None else after - before, f"+z{style}"),
        **{LOSSES[cause].heading: number(_part(correction, cause), f"+z{style}") for cause in causes},
        "Note": note_cell(words),
    }


def losses(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not is_timed(result):
        return
    lines = result["timing"]["lines"]
    losing = [each for each in lines if 1 - each["heard"] >= NOTICED]
    yield Words(
        "The share of the fish passing each line that it had no chance to hear, by the fitted travel times. "
        "Gaps are when the line, or some of its receivers, was out. The season’s end is after it was lifted, "
        "or after its latest download.",
        "muted",
    )
    notes = ["Lines that are not listed lost none."] if len(losing) < len(lines) else []
    causes = [cause for cause in LOSSES if any(each["lost"][cause] >= NOTICED for each in losing)]
    yield table("Passages lost", (_lost(each, causes) for each in losing), notes=notes)
    yield outlook_table(still_to_come(result))
    yield from plot("arrivals", result, drawings)


def _lost(line: LineTiming, causes: list[Loss]) -> Row:
    return {
        "Line": line["line"],
        "For": group_of(line),
        **{LOSSES[cause].heading: number(percent(line["lost"][cause])) for cause in causes},
        "Could be heard": number(percent(line["heard"])),
    }


def tag_life(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (timing := result.get("timing")):
        return
    if censored := timing["censored_fish"]:
        yield Words(
            f"With no tag-life test for their tags, {counted(censored, 'fish was', 'fish were')} censored at "
            "the rated life. Later detections count only towards minimum survival."
        )
    tests = timing["tag_life"]
    if tests and not timing["used"]:
        yield Words("No estimate was corrected for tag life.")
    yield from plot("tag_life", result, drawings)
    yield table("Tag-life tests", map(_test, tests))
    yield table(
        "Tag-life curves, the best first",
        (row for each in tests for row in _curves(each, len(tests) > 1)),
        notes=["Kaplan-Meier has no parameters, and so no AIC."],
    )


def _test(test: TagLife) -> Row:
    return {
        "Tags": tags_of(test) or "All",
        "Tested": test["tags"],
        "Failed": test["failures"],
        "Median life (days)": number(test["median_days"], ".1f"),
        "Fish with such tags": test["fish"],
    }


def _curves(test: TagLife, is_one_of_many: bool) -> Iterator[Row]:
    for each in test["curves"]:
        yield {
            "Tags": tags_of(test) if is_one_of_many else "",
            "Curve": capital(TAG_CURVES[each["curve"]]) + (", chosen" if each["used"] else ""),
            "AIC": number(each["aic"], ".2f"),
            "ΔAIC": number(each["delta"], ".2f"),
            "Parameters": ", ".join(f"{name} {value:.4g}" for name, value in each["parameters"].items()),
        }
