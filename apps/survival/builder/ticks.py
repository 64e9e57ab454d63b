"""What was ticked for survival, detection or route, and the formulas that it stands for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from apps.survival.builder.offer import CATEGORY, EVENT, FLAG, NUMBER, REACHES, Covariate, Offer, Place
from apps.survival.engine import BATCH, ELSEWHERE, NUISANCE, ROUTE, Node, Protections
from smoltweb.common.errors import Refusal

SEPARATE, VARY, SHIFT, SAME = "separate", "vary", "shift", "same"
Blocks = list[dict[str, Any]]


@dataclass(frozen=True)
class Effect:
    covariate: Covariate
    curved: bool = False
    each: bool = False  # an effect for each reach, line or route
    weighed: bool = False  # its inclusion probability is wanted


@dataclass(frozen=True)
class Ticks:
    side: str
    pooling: dict[str, str]  # for each of `pooling_choices`
    effects: tuple[Effect, ...] = ()
    shared: list[list[str]] = field(default_factory=list)  # lines with one detection between them
    is_ml: bool = False


@dataclass(frozen=True)
class Fixed:
    place: Place
    value: float
    year: str = ""

    def block(self) -> dict[str, Any]:
        where = self.place.where | ({"year": self.year} if self.year else {})
        return {"where": {name: [level] for name, level in where.items()}, "fixed": self.value}


@dataclass(frozen=True)
class Sentinel:
    line: str
    share: float
    sample_size: float


@dataclass(frozen=True)
class Written:
    blocks: Blocks
    weighed: list[str]


def pooling_choices(offer: Offer, side: str) -> dict[str, tuple[str, ...]]:
    """How each of the study's dimensions may enter. The first choice is the default model's."""
    choices: dict[str, tuple[str, ...]] = {}
    if side != ROUTE or offer.has_states:
        choices["place"] = (SEPARATE, SAME) if side == ROUTE else (SEPARATE, VARY, SAME)
    if offer.has_states and side != ROUTE:
        choices["state"] = (SEPARATE, SHIFT, SAME)
    if own := offer.protections.get(side):
        fixed = (SEPARATE, SAME) if side == ROUTE else (SEPARATE, SHIFT, SAME)
        choices |= {name: (VARY, *fixed) if name in own.varying else fixed for name in own.cohort}
    return choices


def default_ticks(offer: Offer, side: str, is_ml: bool) -> Ticks:
    first = {name: ways[0] for name, ways in pooling_choices(offer, side).items()}
    return for_method(Ticks(side, first), is_ml)


def for_method(ticks: Ticks, is_ml: bool) -> Ticks:
    """Maximum likelihood has no random effects, and no inclusion probabilities."""
    if not is_ml:
        return ticks
    return replace(
        ticks,
        is_ml=True,
        pooling={name: SEPARATE if way == VARY else way for name, way in ticks.pooling.items()},
        effects=tuple(replace(each, weighed=False) for each in ticks.effects),
    )


def unit_of(offer: Offer, side: str) -> str:
    """The variable by which an effect may differ."""
    if offer.has_states:
        return "state:to_state" if side == ROUTE else "state"
    return "line" if side == "detection" else "reach"


def write(ticks: Ticks, offer: Offer, lines: list[str], sentinel: Sentinel | None = None) -> Written:
    """A tested line, or lines that share detection, take a block apart from the fit's other `lines`."""
    apart = list(ticks.shared)
    if sentinel and not any(sentinel.line in group for group in apart):
        apart.append([sentinel.line])
    protections = _protections(ticks, offer)
    levels, random = _structure(ticks, offer, protections)
    # Effects that sum to zero leave a sentinel test speaking of a middling fish in a middling year. Beside
    # crossed levels, a plain category would take the intercept's place, and have no estimable coefficient.
    is_centred = bool(apart) or ":" in levels
    terms = {effect: _terms(effect, ticks, offer, is_centred) for effect in ticks.effects}
    weighed = [term for effect, own in terms.items() if effect.weighed for term in own]
    shifts = [
        f"C({name}, sum)" if is_centred else protections.category(name)
        for name, way in ticks.pooling.items()
        if way == SHIFT
    ]
    effects = [*shifts, *(term for own in terms.values() for term in own)]
    effects += protections.along_the_river()
    nuisance = protections.nuisance_terms()
    if not apart:
        if ticks.pooling.get("place") == SAME and not offer.has_states:
            random = []  # with one value for all places, they would repeat those along the river
        return Written([{"formula": _formula(levels, *effects, *random, *nuisance)}], weighed)
    effects += nuisance
    blocks: Blocks = []
    if not effects:
        blocks.append({"where": ELSEWHERE, "formula": _formula(levels, *random)})
    elif rest := [line for line in lines if not any(line in group for group in apart)]:
        blocks.append({"where": {"line": rest}, "formula": _formula(levels, *random)})
    levels, random = _structure(replace(ticks, pooling=ticks.pooling | {"place": SAME}), offer, protections)
    for group in apart:
        blocks.append({"where": {"line": group}, "formula": _formula(levels, *random)})
        if sentinel and sentinel.line in group:
            prior = f"sentinel({sentinel.share:.15g}, {sentinel.sample_size:.15g})"
            blocks[-1]["priors"] = {"intercept" if levels == "1" else "coefficients": prior}
    if effects:
        blocks.append({"formula": _formula("0", *effects)})
    return Written(blocks, weighed)


def _formula(*terms: str) -> str:
    return "~ " + " + ".join(dict.fromkeys(terms))


def averaged_over(written: Sequence[Ticks], offer: Offer, named: Collection[str]) -> list[str]:
    """What only the protections bring in. `named` are the variables of the rest of the specification."""
    asked = {*named, *(effect.covariate.name for ticks in written for effect in ticks.effects)}
    brought = {name for ticks in written for name in _protections(ticks, offer).nuisance}
    return [name for name in NUISANCE if name in brought - asked]


def _protections(ticks: Ticks, offer: Offer) -> Protections:
    """The default model's, less what the ticks choose otherwise."""
    own, ways = offer.protections[ticks.side], ticks.pooling
    left_out = {effect.covariate.name for effect in ticks.effects} | ({BATCH} if ticks.is_ml else set())
    return replace(
        own,
        cohort=tuple(name for name in own.cohort if ways[name] in (SEPARATE, VARY)),
        varying=tuple(name for name in own.cohort if ways[name] == VARY),
        rivers_meet=own.rivers_meet or ways.get("place", SEPARATE) != SEPARATE,
        nuisance={name: term for name, term in own.nuisance.items() if name not in left_out},
    )


def _structure(ticks: Ticks, offer: Offer, protections: Protections) -> tuple[str, list[str]]:
    """The values that are separate, and the random effects around them, place by place."""
    place = "occasion" if offer.has_states else unit_of(offer, ticks.side)
    ways = {place if name == "place" else name: way for name, way in ticks.pooling.items()}
    if ticks.side == ROUTE:
        ways = {place: SEPARATE, unit_of(offer, ROUTE): SEPARATE} | ways

    separate = [name for name, way in ways.items() if way == SEPARATE]
    levels = f"0 + {':'.join(map(protections.category, separate))}" if separate else "1"
    random = [f"(1 | {':'.join([place, *separate])})"] if ways.get(place) == VARY else []
    unit = [name for name, way in ways.items() if way in (SEPARATE, VARY) and name not in protections.cohort]
    return levels, random + protections.by_place(":".join(unit))


def _terms(effect: Effect, ticks: Ticks, offer: Offer, is_centred: bool) -> list[str]:
    covariate, unit = effect.covariate, unit_of(offer, ticks.side)
    name = str(Node("name", covariate.name))
    if covariate.kind == NUMBER:
        terms = [f"scale({name})", f"I(scale({name})^2)"] if effect.curved else [f"scale({name})"]
    elif covariate.kind == EVENT:
        terms = [name]
    else:
        terms = [f"C({name}, sum)" if is_centred else f"C({name})" if covariate.kind == FLAG else name]
    if not effect.each:
        return terms
    if ticks.shared:
        raise Refusal(
            f"{covariate.label} cannot have an effect for each line while branches share detection. "
            "Untick one of the two."
        )
    way = ticks.pooling.get("state" if offer.has_states else "place", SEPARATE)
    if covariate.kind in (CATEGORY, FLAG) and way not in (SEPARATE, SHIFT):
        raise Refusal(
            f"{covariate.label} can have an effect on {ticks.side} for each {unit} only if each {unit} is "
            "separate. Choose that, or one effect for all."
        )
    return [f"{unit}:{term}" for term in terms]


def may_differ_by_unit(covariate: Covariate) -> bool:
    """A reach has only one length or type."""
    return covariate.group != REACHES or covariate.kind == EVENT
