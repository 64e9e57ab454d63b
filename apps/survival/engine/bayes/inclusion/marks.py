"""Read the key `inclusion`: the terms that may be in or out, and the narrower prior."""

from dataclasses import dataclass
from typing import Any

from apps.survival.engine.bayes.inclusion.base import others_give_a_level
from apps.survival.engine.bayes.inclusion.powers import is_within
from apps.survival.engine.bayes.inclusion.slabs import NARROW, read_narrow
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.predictor.matrix import Design, Part
from apps.survival.engine.spec.errors import SpecError, suggest
from apps.survival.engine.spec.formula import Term, parse_formula
from apps.survival.engine.spec.priors import Prior
from apps.survival.engine.spec.specification import COMPONENTS, ROUTE
from apps.survival.engine.spec.values import read_list, read_object

KEY = "inclusion"
MAX_TERMS = 16  # every model that they make is listed
MAX_COLUMNS = 60


@dataclass(frozen=True)
class Marks:
    parts: dict[str, list[Part]]  # by component; a term that is in two blocks is two parts
    narrow: Prior

    @property
    def listed(self) -> list[tuple[str, Part]]:
        return [(component, part) for component, parts in self.parts.items() for part in parts]


def written_inclusion(model: Model) -> Any:
    """Checked, and with every default written out. None if no term is marked."""
    if not (marks := read_marks(model)):
        return None
    terms = {
        name: list(dict.fromkeys(str(part.coded.term) for part in own)) for name, own in marks.parts.items()
    }
    return {**terms, "narrow": str(marks.narrow)}


def read_marks(model: Model) -> Marks | None:
    if model.spec.inclusion is None:
        return None
    if not isinstance(model.spec.inclusion, dict):
        raise SpecError(KEY, 'list the terms by formula, as in {"survival": ["origin"]}.')
    given = read_object(model.spec.inclusion, KEY, (*COMPONENTS, ROUTE, "narrow"))
    given = {key: value for key, value in given.items() if value not in (None, [])}
    narrow = read_narrow(given.pop("narrow"), f"{KEY}.narrow") if "narrow" in given else NARROW
    if ROUTE in given and ROUTE not in model.designs:
        raise SpecError(f"{KEY}.{ROUTE}", "no fish meets a fork, so the model has no routes. Leave it out.")
    parts = {name: _marked(design, given[name]) for name, design in model.designs.items() if name in given}
    marks = Marks(parts, narrow)
    if len(marks.listed) > MAX_TERMS:
        raise SpecError(
            KEY,
            f"{len(marks.listed)} terms are marked, counting each block's apart. Mark at most {MAX_TERMS}: "
            "the others stay in every model.",
        )
    if (columns := sum(len(part.columns) for _, part in marks.listed)) > MAX_COLUMNS:
        raise SpecError(
            KEY,
            f"the marked terms have {columns:,} coefficients, and may have at most {MAX_COLUMNS}. Leave a "
            "category with many levels unmarked, or make it a random effect.",
        )
    return marks if parts else None


def _marked(design: Design, given: Any) -> list[Part]:
    place = f"{KEY}.{design.component}"
    keys = {
        term.key
        for index, text in enumerate(read_list(given, place))
        for term in _terms_named(design, text, f"{place}[{index}]")
    }
    marked = [part for part in design.parts if part.coded.term.key in keys]
    for part in marked:
        _check_can_be_left_out(design, part, marked, place)
    return marked


def _terms_named(design: Design, text: Any, place: str) -> tuple[Term, ...]:
    if not isinstance(text, str) or not text.strip():
        raise SpecError(place, 'give a term as the formula has it, such as "origin".')
    known = {part.coded.term.key: part.coded.term for part in design.parts}
    choices = [str(term) for term in known.values() if term.factors and not term.group]
    terms = tuple(term for term in parse_formula(text, place).terms if term != Term())
    if not terms or (text == "intercept" and text not in choices):
        raise SpecError(place, "the intercept is in every model. Mark covariates only.")
    for term in terms:
        if term.group:
            raise SpecError(
                place,
                f"{term} is a random effect, which is in every model. Judge it by its standard deviation, "
                "or compare fits with and without it.",
            )
        if term.key not in known:
            raise SpecError(
                place,
                f'the formula for {design.component} has no term "{term}". {suggest(str(term), choices)}',
            )
    return terms


def _check_can_be_left_out(design: Design, part: Part, marked: list[Part], place: str) -> None:
    """Where it cannot, the model without it would depend on a reference level or on a covariate's zero."""
    term = part.coded.term
    beside = [
        other
        for other in design.parts
        if other is not part and not other.is_random
        if (design.masks[other.block] & design.masks[part.block]).any()
    ]
    for other in beside:
        if is_within(part.coded, other.coded) and all(other is not each for each in marked):
            raise SpecError(
                place,
                f"{term} is part of {other.coded.term}, which would stay in every model. Mark "
                f"{other.coded.term} too, or leave {term} unmarked.",
            )
    own_block = [other.coded for other in beside if other.block == part.block]
    written = {frozenset(other.term.factors) for other in own_block}
    for category in part.coded.categories:
        margin = Term(tuple(node for node in term.factors if node != category.node))
        if category.coding != "full" or not margin.factors or frozenset(margin.factors) in written:
            continue
        if any(
            each.coding != "full" and set(other.term.factors) - {each.node} == set(margin.factors)
            for other in own_block
            for each in other.categories
        ):
            raise _stands_in(term, margin, place)
    is_levels = not part.coded.slopes and all(each.coding == "full" for each in part.coded.categories)
    if is_levels and part.columns and not others_give_a_level(design, marked, part.block):
        raise _stands_in(term, Term(), place)


def _stands_in(term: Term, margin: Term, place: str) -> SpecError:
    what, remedy = (margin, f"Add {margin} to") if margin.factors else ("the intercept", 'Take "0 +" from')
    return SpecError(place, f"{term} stands in for {what}, so it cannot be left out. {remedy} the formula.")
