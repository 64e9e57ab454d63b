"""The model and the priors that apply where a specification gives none."""

from collections import defaultdict
from dataclasses import dataclass, replace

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
BATCH_SD_SCALE = 0.7  # days differ less than years, and a few batches say little of their spread
TAG_EFFECT = f"C({TAG}, sum)"
NUISANCE = (TAG, BATCH)  # in a default model only to keep the estimates right, and averaged over


@dataclass(frozen=True)
class Protections:
    """The terms that keep apart, in one component, what differs in ordinary studies.

    The default model, the presets and the browser's builder all write them from here.
    """

    component: str
    cohort: tuple[str, ...]  # the names in COHORT that the model tells apart
    varying: tuple[str, ...]  # those that vary around a mean; the others have values of their own
    rivers_meet: bool
    numbers: tuple[str, ...]  # those whose levels are numbers
    nuisance: dict[str, str]  # by variable, each term whose effect the study can tell

    @classmethod
    def of(cls, component: str, variables: Variables) -> "Protections":
        names, nuisance = tuple(variables.cohort_names), {}
        if component == "survival" and variables.shows_handling.any():
            # Crews and temperatures differ, and one effect for all would move the passing fish's survival.
            sites = set(variables.data.river.starts[variables.shows_handling])
            apart = [name if variables.fish(name).levels else f"C({name})" for name in names]
            nuisance[NEWLY_RELEASED] = ":".join(
                [*(["reach"] if len(sites) > 1 else []), *apart, NEWLY_RELEASED]
            )
        if component == "survival" and variables.has_several(BATCH):
            nuisance[BATCH] = f"(1 | {BATCH})"
        if component == "detection" and _tag_models_meet(variables):
            nuisance[TAG] = TAG_EFFECT
        return cls(
            component,
            cohort=names,
            varying=tuple(name for name in names if name != SPECIES or component == "detection"),
            rivers_meet=_rivers_meet(component, variables),
            numbers=tuple(name for name in names if not variables.fish(name).levels),
            nuisance=nuisance,
        )

    def category(self, name: str) -> str:
        return f"C({name})" if name in self.numbers else name

    def levels(self, unit: str) -> str:
        """The term that gives each place a value of its own, for each kind of fish that does not vary."""
        return ":".join([unit, *(self.category(name) for name in self.cohort if name not in self.varying)])

    @property
    def _side_by_side(self) -> list[str]:
        """What varies among fish that pass one place in one year."""
        return [name for name in self.varying if name == SPECIES or (name == "river" and self.rivers_meet)]

    def along_the_river(self) -> list[str]:
        """A good year, river or species is good in every reach, or at every line."""
        if self.component == "route":
            return []
        years = [f"(1 | {':'.join(self.cohort)})"] if "year" in self.varying else []
        return [*(f"C({name}, sum)" for name in self._side_by_side), *years]

    def by_place(self, unit: str) -> list[str]:
        """`unit` is empty in a block of one place."""
        groups, has_years = [], "year" in self.varying
        if self.component == "detection" and has_years and self._side_by_side:
            groups.append([unit, "year"])  # a line's bad year is bad for all the fish that pass it
        if has_years or self._side_by_side:
            groups.append([unit, *self.cohort])
        return [f"(1 | {':'.join(filter(None, group))})" for group in groups]

    def nuisance_terms(self, random: bool = True) -> list[str]:
        """Handling, release batches and tag models."""
        return [term for name, term in self.nuisance.items() if random or name != BATCH]


def default_formula(
    component: str, variables: Variables, one_value: bool = False, random: bool = True
) -> str:
    """Without `random`, as for maximum likelihood, every cohort has values of its own."""
    unit, own = "line" if component == "detection" else "reach", Protections.of(component, variables)
    if variables.data.states:
        unit += ":state:to_state" if component == "route" else ":state"
    if not random:
        terms = ["0", replace(own, varying=()).levels(unit)]
    elif one_value:
        terms = ["1", f"(1 | {':'.join([unit, *own.cohort])})"] if own.cohort else ["1"]
    else:
        terms = ["0", own.levels(unit), *own.along_the_river(), *own.by_place(unit)]
    return "~ " + " + ".join([*terms, *own.nuisance_terms(random)])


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
