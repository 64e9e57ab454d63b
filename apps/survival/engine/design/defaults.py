"""The model and the priors that apply where a specification gives none."""

from dataclasses import replace

from apps.survival.engine.design.variables import Variables
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.formula import Formula, Term, parse_formula
from apps.survival.engine.spec.priors import SD_FAMILIES, Prior
from apps.survival.engine.spec.specification import Block

WEAK_INTERCEPT = Prior("weak", (2.0,))
WEAK_COEFFICIENTS = Prior("weak", (1.5,))
SD_SCALE = 1.0  # of the half-normal prior on a random effect's standard deviation


def default_formula(
    component: str, variables: Variables, one_value: bool = False, random: bool = True
) -> str:
    unit = "line" if component == "detection" else "reach"
    varying = {"survival": ("river", "year"), "detection": ("year",), "route": ()}[component]
    cohort = [name for name in varying if variables.has_several(name)]
    if variables.data.states:
        unit += ":state:to_state" if component == "route" else ":state"
    if not random:
        return f"~ 0 + {':'.join([unit, *cohort])}"
    fixed = "~ 1" if one_value else f"~ 0 + {unit}"
    return f"{fixed} + (1 | {':'.join([unit, *cohort])})" if cohort else fixed


def with_default_formula(block: Block, component: str, variables: Variables, random: bool) -> Block:
    if block.formula or block.fixed is not None:
        return block
    # A prior on the intercept of one line or reach is a prior on that line or reach.
    single = any(len(block.where.get(name, ())) == 1 for name in ("line", "reach", "from"))
    text = default_formula(component, variables, single and "intercept" in block.priors, random)
    return replace(block, formula=parse_formula(text, f"{block.place} (the default model)"))


def stated_priors(block: Block, formula: Formula) -> dict[Term, Prior]:
    """The prior that the block states for each term, by its name or by its kind."""
    stated = {}
    for term in formula.terms:
        kind = "sd" if term.group else "coefficients" if term.factors else "intercept"
        if kind in block.priors:
            stated[term] = block.priors[kind]
    for key, prior in block.priors.items():
        place = f"{block.place}.priors.{key}"
        is_sd = key == "sd"
        if key not in ("intercept", "coefficients", "sd"):
            term = _term_named(key, formula, place)
            stated[term], is_sd = prior, bool(term.group)
        if is_sd and prior.family not in SD_FAMILIES:
            raise SpecError(
                place, f"a standard deviation takes {', '.join(SD_FAMILIES)}, not {prior.family}."
            )
        if not is_sd and prior.family in SD_FAMILIES:
            raise SpecError(
                place, f"{prior.family} is for standard deviations. Use normal, logistic or beta."
            )
    return stated


def _term_named(key: str, formula: Formula, place: str) -> Term:
    try:
        named = [
            term.key
            for term in parse_formula(f"0 + ({key})" if key[:1] != "(" else f"0 + {key}", place).terms
        ]
    except SpecError:
        named = []
    for term in formula.terms:
        if named == [term.key]:
            return term
    known = dict.fromkeys(["intercept", "coefficients", "sd", *map(str, formula.terms)])
    raise SpecError(place, f'the formula has no term "{key}". {suggest(key, known)}')
