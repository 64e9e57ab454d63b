"""The methods, written from what a fit stored and from nothing that can since have changed."""

from collections.abc import Iterator
from typing import Any

from apps.reports.report.references import WORKS, cite
from apps.reports.report.sections.inference import inference
from apps.reports.report.sections.screening import rule_in_words
from apps.reports.report.sections.timing import passage_times
from apps.survival.builder.words import model_in_words
from apps.survival.engine import (
    AFTER_RELEASE,
    BATCH,
    COHORT_SURVIVAL,
    COMPONENTS,
    CUT,
    DROP,
    KEEP,
    ROUTE,
    SILENT,
    FitData,
    Result,
    ScreeningSummary,
)
from apps.survival.models import Fit
from apps.survival.wording import estimates_of, label_of
from smoltweb.common.text import counted, listed

LIBRARIES = {"pymc": "PyMC", "pytensor": "PyTensor", "numba": "Numba", "numpy": "NumPy", "scipy": "SciPy"}
SIDES = (*COMPONENTS, ROUTE)
# Choices whose outcome the methods tell elsewhere. At these values nothing is said of them.
UNSAID = {"missing": "refuse", "unheard": "keep"}
STRUCTURE = ("method", *SIDES, "per_km", "models", "at", "odds_ratios", "travel_time", "seed")
USUAL_PRIORS = {
    "weak(2)": "Normal(0, 2) for an overall mean",
    "weak(1.5)": "Normal(0, 1.5) for a level’s departure from that mean, or a slope per standard deviation",
    "halfnormal(1)": "half-Normal(0, 1) for the standard deviation of a random effect",
}


def methods(fit: Fit) -> list[str]:
    """A paragraph each for the data, the model, passage times, the inference and the software."""
    result, data = fit.result, FitData.from_json(fit.data)
    parts = [
        _data(fit, data),
        _model(result, data),
        passage_times(result, data),
        inference(fit),
        _software(result.get("versions") or {}),
    ]
    return [paragraph for part in parts if (paragraph := " ".join(part))]


def _data(fit: Fit, data: FitData) -> Iterator[str]:
    total = int(data.freq.sum())
    if fit.study.simulated:
        yield "The data are simulated."
    if fit.histories:
        states = f" and {counted(len(data.states), 'state')}" if data.states else ""
        occasions = len({data.shown(line) for line in data.lines})
        yield (
            f"Ready-made capture histories of {counted(total, 'animal')}, with "
            f"{counted(occasions, 'occasion')}{states}, were read from {fit.histories.name}."
        )
    else:
        yield (
            f"Capture histories of {counted(total, 'tagged fish', 'tagged fish')} were built from "
            f"detections at {counted(len(data.lines), 'line')} of receivers."
        )
        yield from _screening(fit.screening)
        if removed := sum(animal.removed for animal in data.animals):
            yield (
                f"{counted(removed, 'fish was', 'fish were')} taken out alive, and censored at the last "
                "detection. A removal at a line counted as a detection there."
            )
        if any(SILENT in animal.history for animal in data.animals if not animal.removed):
            yield "A line that was not listening for a fish had a detection probability of 0 for that fish."
    yield from _left_out(fit.result, data)


def _screening(screening: ScreeningSummary | None) -> Iterator[str]:
    if not screening:
        yield "Detections were not screened: every one counted."
        return
    yield rule_in_words(screening["rule"], screening["thresholds"])
    held, rejected = screening["held_visits"], screening["rejected_visits"]
    if held or rejected:
        yield f"Visits that did not count numbered {held:,} held and {rejected:,} rejected."
    else:
        yield "No visit remained held or rejected."
    if excluded := screening["excluded_fish"]:
        yield f"A further {counted(excluded, 'fish was', 'fish were')} excluded, and had no history fitted."
    if eaten := screening["eaten_fish"]:
        judged = f"Of the fish, {counted(eaten, 'was', 'were')} judged to have been eaten"
        if screening["eaten"] == CUT:
            yield f"{judged}; an eaten fish’s history was cut at that time, so that it counts as dead."
        else:
            yield (
                f"{judged}; an eaten fish’s history was fitted as heard, and cumulative survival is also "
                f"given less the share of tags that were heard in predators {cite('gibson')}."
            )


def _left_out(result: Result, data: FitData) -> Iterator[str]:
    choice, total = result["spec"].get("unheard", KEEP), int(data.freq.sum())
    unheard = 0
    if choice != KEEP:
        unheard = sum(
            each.freq for each, line in zip(data.animals, data.first_heard, strict=True) if not line
        )
        how = (
            "each of the others entered the model at the line that first heard it"
            if choice == DROP
            else f"survival in each fish’s first reach was fixed at 1 {cite('gibson')}"
        )
        yield (
            f"Fish never heard after release ({unheard:,}) were left out, and {how}; survival is therefore "
            "not that of all fish released."
        )
    fitted = result["fit"]["fish"]
    if lacking := total - unheard - fitted:
        yield f"Fish that lacked a covariate ({lacking:,}) were left out."
    if fitted != total:
        yield f"That left {fitted:,} in the fit."
    if result["spec"].get("missing") == "mean":
        yield "Any fish that lacked a measurement was given the mean of the others."


def _model(result: Result, data: FitData) -> Iterator[str]:
    spec = result["spec"]
    if data.states:
        yield (
            "Apparent survival, detection and moves between states were estimated with a multistate "
            f"capture-recapture model {cite('brownie')}, with logit links and a multinomial logit for moves."
        )
    elif any(row["quantity"] == "route" for row in result["estimates"]):
        yield (
            "Apparent survival, detection and the choice of route were estimated with a multistate "
            f"capture-recapture model of the river’s forks {cite('brownie', 'stich')}, with logit links and "
            "a multinomial logit for routes."
        )
    else:
        yield (
            "Apparent survival and detection were estimated with a Cormack-Jolly-Seber model "
            f"{cite('cormack', 'jolly', 'seber')}, with logit links."
        )
    if preset := spec.get("preset"):
        source = "the Seymour River steelhead study"
        source = f"a published analysis {cite(preset)}" if preset in WORKS else source
        yield f"Its structure was adapted from {source}."
    yield from _structure(spec)
    yield from _averaging(result)
    if spec.get("per_km"):
        yield "A reach’s survival is survival per km to the power of its length."
    if any(row.get("shared") for row in result["estimates"]):
        yield "Reaches that leave one fork and are marked as shared have one survival between them."
    if withheld := sum(row["status"] == "not_estimable" for row in result["estimates"]):
        yield f"The data could not tell {withheld:,} of the quantities, which are given no value."
    if any(row["quantity"] == "survival_per_day" for row in result["estimates"]):
        is_from_departure = spec.get("travel_time") == "departure"
        time = "mean time from departure" if is_from_departure else "median time from arrival"
        yield f"Survival per day uses the {time} at one line, or release, to arrival at the next."
    if estimates_of(result, "daily_survival"):
        yield (
            "Daily survival is the constant chance s for which the mean of s to the power of minus each "
            "timed fish’s days is one over the reach’s survival. Its interval adds their jackknife error."
        )


def _averaging(result: Result) -> Iterator[str]:
    """Which fish each estimate is of."""
    spec = result["spec"]
    if any(BATCH in block.get("formula", "") for side in SIDES for block in spec.get(side, ())):
        yield "A release batch is the fish released at one site on one day."
    if names := spec.get("average_over"):
        yield f"Estimates were averaged over {listed(map(label_of, names))}, weighted by the fish released."
    if estimates_of(result, AFTER_RELEASE):
        yield (
            "Where a reach had both newly released fish and fish passing from above, its survival is that of "
            "the passing fish; survival from release includes the loss of the newly released."
        )
    if estimates_of(result, COHORT_SURVIVAL):
        yield (
            "Survival of the fish released is the mean over those fish, each with its own covariates. "
            "Minimum survival is the share of them heard at or below a line, with an exact "
            "(Clopper-Pearson) binomial interval."
        )


def _structure(spec: dict[str, Any]) -> Iterator[str]:
    """What the probabilities depended on. The usual priors are said once, not term by term."""
    sides = {side: [*map(_without_usual_priors, spec[side])] for side in SIDES if side in spec}
    # The first sentence only names the method, which has a paragraph of its own.
    yield from model_in_words({key: spec[key] for key in STRUCTURE if key in spec} | UNSAID | sides)[1:]
    priors = {prior for side in sides for block in spec[side] for prior in block.get("priors", {}).values()}
    if usual := [words for prior, words in USUAL_PRIORS.items() if prior in priors]:
        which = "Priors not stated above" if priors - USUAL_PRIORS.keys() else "Priors"
        yield f"{which} were weak, on the logit scale: {'; '.join(usual)}."
        if spec.get("per_km") and any("weak" in str(block.get("priors")) for block in spec["survival"]):
            yield "Weak priors on survival per km were rescaled, so as to say about that of a whole reach."


def _without_usual_priors(block: dict[str, Any]) -> dict[str, Any]:
    priors = {term: prior for term, prior in block.get("priors", {}).items() if prior not in USUAL_PRIORS}
    return {key: value for key, value in block.items() if key != "priors"} | (
        {"priors": priors} if priors else {}
    )


def _software(versions: dict[str, str]) -> Iterator[str]:
    named = [
        f"{LIBRARIES.get(name, name)} {version}" + (f" {cite(name)}" if name in WORKS else "")
        for name, version in versions.items()
    ]
    if named:
        yield f"The fit was made with {listed(named)}."
