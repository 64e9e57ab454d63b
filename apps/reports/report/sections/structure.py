"""What a fit's probabilities depended on, and its priors, from the specification that it wrote out."""

from collections.abc import Iterator

from apps.survival.builder.words import model_in_words
from apps.survival.engine import COMPONENTS, ROUTE
from apps.survival.results.tables import Row

SIDES = (*COMPONENTS, ROUTE)
# Choices whose outcome the methods tell elsewhere. At these values nothing is said of them.
UNSAID = {"missing": "refuse", "unheard": "keep"}
STRUCTURE = ("method", *SIDES, "per_km", "models", "at", "odds_ratios", "travel_time", "seed")
USUAL_PRIORS = {
    "weak(2)": "Normal(0, 2) for an overall mean",
    "weak(1.5)": "Normal(0, 1.5) for a level’s departure from that mean, or a slope per standard deviation",
    "halfnormal(1)": "half-Normal(0, 1) for the standard deviation of a random effect",
}


def structure(spec: Row) -> Iterator[str]:
    """The usual priors are said once, not term by term."""
    sides = {side: [*map(_without_usual_priors, spec[side])] for side in SIDES if side in spec}
    # The first sentence only names the method, which has a paragraph of its own.
    yield from model_in_words({key: spec[key] for key in STRUCTURE if key in spec} | UNSAID | sides)[1:]
    priors = {prior for side in sides for block in spec[side] for prior in block.get("priors", {}).values()}
    if usual := [words for prior, words in USUAL_PRIORS.items() if prior in priors]:
        which = "Priors not stated above" if priors - USUAL_PRIORS.keys() else "Priors"
        yield f"{which} were weak, on the logit scale: {'; '.join(usual)}."
        if spec.get("per_km") and any("weak" in str(block.get("priors")) for block in spec["survival"]):
            yield "Weak priors on survival per km were rescaled, so as to say about that of a whole reach."


def _without_usual_priors(block: Row) -> Row:
    priors = {term: prior for term, prior in block.get("priors", {}).items() if prior not in USUAL_PRIORS}
    return {key: value for key, value in block.items() if key != "priors"} | (
        {"priors": priors} if priors else {}
    )
