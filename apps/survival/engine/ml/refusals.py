"""What a specification may ask of a Bayesian fit, and not of maximum likelihood."""

from typing import Any

from apps.survival.engine.formula import Formula, Node, Term
from apps.survival.engine.mistakes import SpecError
from apps.survival.engine.variables import FISH_CATEGORIES

CATEGORIES = (*FISH_CATEGORIES, "reach", "from", "to", "zone", "line", "species", "origin", "tag_model")
OR_BAYES = 'or use "method": "bayes"'


def refuse_bayesian_keys(given: dict[str, Any]) -> None:
    if given.get("preset") == "chaput":
        raise SpecError(
            "preset",
            "chaput has random effects and priors, which maximum likelihood does not fit. Leave the preset "
            f'out, for fixed effects of rivers and years; or choose "gibson" or "seymour"; {OR_BAYES}.',
        )
    if given.get("preset") == "stich":
        raise SpecError(
            "preset",
            "stich is a Bayesian model. For its structure by maximum likelihood, leave the preset out and "
            f'give "survival": "~ 0 + reach" and "detection": "~ 0 + line" with your covariates, {OR_BAYES}.',
        )
    if given.get("sentinel"):
        raise SpecError(
            "sentinel",
            "a sentinel test is a prior, and maximum likelihood takes none. Fix the line's detection, as in "
            f'"detection": [{{"where": {{"line": ["A4"]}}, "fixed": 0.44}}], {OR_BAYES}.',
        )


def refuse_bayesian_block(place: str, formula: Formula | None, has_priors: bool) -> None:
    if formula and any(term.group for term in formula.terms):
        raise SpecError(
            formula.place,
            "maximum likelihood does not fit random effects. For fixed effects write "
            f'"{_with_fixed_effects(formula)}", {OR_BAYES}.',
        )
    if has_priors:
        raise SpecError(
            f"{place}.priors",
            'maximum likelihood takes no priors. Leave them out, giving any value that is known as "fixed", '
            f"{OR_BAYES}.",
        )


def _with_fixed_effects(formula: Formula) -> str:
    terms = [Term(term.factors + tuple(map(_as_category, term.group))) for term in formula.terms]
    written = dict.fromkeys(str(term) for term in terms if term.factors)
    return "~ " + " + ".join([*["0"] * (Term() not in terms), *written])


def _as_category(node: Node) -> Node:
    return node if node.op == "C" or node.value in CATEGORIES else Node("C", arguments=(node,))
