"""The model and the priors that apply where a specification gives none."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from apps.survival.engine.design.batches import BATCH, SEVERAL_FISH
from apps.survival.engine.design.variables import NEWLY_RELEASED, SPECIES, TAG, Variables
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.formula import Formula, Term, parse_formula
from apps.survival.engine.spec.priors import SD_FAMILIES, Prior
from apps.survival.engine.spec.specification import Block

WEAK_INTERCEPT = Prior("weak", (2.0,))
WEAK_COEFFICIENTS = Prior("weak", (1.5,))
SD_SCALE = 1.0  # of the half-normal prior on a random effect's standard deviation
BATCH_SD_SCALE = 0.5  # days differ less than years, and a few batches say little of their spread
NUISANCE = (TAG, BATCH)  # in a default model only to keep the estimates right, and averaged over


def default_formula(
    component: str, variables: Variables, one_value: bool = False, random: bool = True
) -> str:
    """Without `random`, as for maximum likelihood, every cohort has values of its own."""
    unit = "line" if component == "detection" else "reach"
    if variables.data.states:
        unit += ":state:to_state" if component == "route" else ":state"
    if not random:
        terms = ["0", ":".join([unit, *(_as_category(name, variables) for name in variables.cohort_names)])]
    elif one_value:
        cohort = variables.cohort_names
        terms = ["1", f"(1 | {':'.join([unit, *cohort])})"] if cohort else ["1"]
    elif component != "detection" and SPECIES in variables.cohort_names:
        terms = ["0", f"{unit}:{_as_category(SPECIES, variables)}", *cohort_terms(component, variables, unit)]
    else:
        terms = ["0", unit, *cohort_terms(component, variables, unit)]
    return "~ " + " + ".join([*terms, *nuisance_terms(component, variables, random)])


def cohort_terms(component: str, variables: Variables, unit: str) -> list[str]:
    """How rivers, years and species differ in a Bayesian model: all along the river, and place by place."""
    names, rivers_meet = variables.cohort_names, _rivers_meet(component, variables)
    cohort, has_years = ":".join(names), "year" in names
    parts_by_species = component == "detection" and SPECIES in names
    terms = []
    if component != "route":
        fixed = {"river": rivers_meet, SPECIES: parts_by_species}
        terms += [f"C({name}, sum)" for name in fixed if fixed[name]]
        if has_years:
            terms.append(f"(1 | {cohort})")
    if component == "detection" and has_years and (rivers_meet or parts_by_species):
        terms.append(f"(1 | {unit}:year)")  # a line's bad year is bad for all the fish that pass it
    if has_years or rivers_meet or parts_by_species:
        terms.append(f"(1 | {unit}:{cohort})")
    return terms


def nuisance_terms(component: str, variables: Variables, random: bool = True) -> list[str]:
    """Handling, release batches and tag models, each only where the study can tell its effect."""
    terms = []
    if component == "survival" and variables.shows_handling.any():
        terms.append(NEWLY_RELEASED)
    if component == "survival" and random and variables.has_several(BATCH):
        terms.append(f"(1 | {BATCH})")
    if component == "detection" and _tag_models_meet(variables):
        terms.append(f"C({TAG}, sum)")
    return terms


def _as_category(name: str, variables: Variables) -> str:
    return name if variables.fish(name).levels else f"C({name})"


def _rivers_meet(component: str, variables: Variables) -> bool:
    """Do the fish of two rivers share a reach, or a line?"""
    if not variables.has_several("river"):
        return False
    data, rivers = variables.data, defaultdict(set)
    for entry, river in set(zip(data.entries, variables.fish("river").texts(), strict=True)):
        for index in data.river.ahead(entry):
            rivers[data.reaches[index].end if component == "detection" else index].add(river)
    return any(len(each) > 1 for each in rivers.values())


def _tag_models_meet(variables: Variables) -> bool:
    """Do several fish of one cohort carry one model, and several another?"""
    if not variables.has_several(TAG):
        return False
    cohort, kind = variables.kinds(variables.cohort_names), variables.kinds([*variables.cohort_names, TAG])
    is_common = np.bincount(kind, variables.data.freq) >= SEVERAL_FISH
    return bool((np.bincount(cohort[np.unique(kind, return_index=True)[1]], is_common) > 1).any())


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
