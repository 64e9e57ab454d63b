"""The keys of a specification that are for maximum likelihood alone, and those that it refuses."""

from dataclasses import dataclass, fields
from typing import Any

from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.formula import FISH_CATEGORIES, Formula, Node, Term
from apps.survival.engine.spec.values import (
    as_text,
    read_choice,
    read_flag,
    read_list,
    read_number,
    read_whole,
)

PRESETS = ("gibson", "seymour")
TESTS = ("release", "fletcher", "bootstrap", "median")
LOGIT, PROFILE = "logit", "profile"
MAX_C_HAT = 1e6
LIMITS = {"simulations": (10, 10_000), "parameters": (0, 100_000), "bootstrap": (0, 10_000)}


@dataclass(frozen=True)
class MlOptions:
    c_hat: float | str = 1.0  # or the test that estimates it
    c_hat_parameter: bool = False
    goodness_of_fit: tuple[str, ...] | None = None  # None: the quick tests
    simulations: int = 200
    groups: tuple[str, ...] | None = None  # None: the categories that the model uses
    parameters: int | None = None
    intervals: str = LOGIT
    bootstrap: int = 0
    models: Any = None  # as the user wrote it: model_sets.py checks it
    pool_from: str | None = None

    def written(self) -> dict[str, Any]:
        return {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}


KEYS = tuple(each.name for each in fields(MlOptions))


def parse_options(given: dict[str, Any]) -> MlOptions:
    chosen: dict[str, Any] = {
        key: read_whole(given[key], key, *limits) for key, limits in LIMITS.items() if key in given
    }
    if "c_hat" in given:
        chosen["c_hat"] = _c_hat(given)
    if "goodness_of_fit" in given:
        names = _names(given, "goodness_of_fit")
        chosen["goodness_of_fit"] = tuple(
            read_choice({"goodness_of_fit": name}, "goodness_of_fit", TESTS) for name in names
        )
    if "groups" in given:
        chosen["groups"] = _names(given, "groups")
    if "pool_from" in given:
        if type(given["pool_from"]) not in (str, int, float):
            raise SpecError("pool_from", "give the name of one line.")
        chosen["pool_from"] = as_text(given["pool_from"])
    return MlOptions(
        c_hat_parameter=read_flag(given, "c_hat_parameter"),
        intervals=read_choice(given, "intervals", (LOGIT, PROFILE)),
        models=given.get("models"),
        **chosen,
    )


def _c_hat(given: dict[str, Any]) -> float | str:
    if isinstance(given["c_hat"], str):
        return read_choice(given, "c_hat", TESTS)
    if not 1 <= (value := read_number(given["c_hat"], "c_hat")) <= MAX_C_HAT:
        raise SpecError(
            "c_hat",
            f"give a number from 1 to {MAX_C_HAT:,.0f}, not {value:g}; or the test that is to estimate it: "
            f"{', '.join(TESTS)}.",
        )
    return value


def _names(given: dict[str, Any], key: str) -> tuple[str, ...]:
    names = read_list(given[key], key)
    if not all(isinstance(name, str) for name in names):
        raise SpecError(key, "give a list of names, each in quotes.")
    return tuple(dict.fromkeys(names))


CATEGORIES = (*FISH_CATEGORIES, "reach", "from", "to", "zone", "line", "species", "origin", "tag_model")
NEEDS_DRAWS = 'they are answered draw by draw, and maximum likelihood has no draws. Use "method": "bayes".'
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
    if "inclusion" in given:
        raise SpecError(
            "inclusion",
            'inclusion probabilities need priors. Use "method": "bayes", or weigh the terms by AICc with a '
            'set of "models", with and without each.',
        )
    if "questions" in given and read_list(given["questions"], "questions"):
        raise SpecError("questions", NEEDS_DRAWS)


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
    return "~ " + " + ".join(written if Term() in terms else ["0", *written])


def _as_category(node: Node) -> Node:
    return node if node.op == "C" or node.value in CATEGORIES else Node("C", arguments=(node,))
