"""Read a model specification, and check all that can be checked without the data."""

import json
from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

from apps.survival.engine.spec import ml_options
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.formula import Formula, parse_formula
from apps.survival.engine.spec.limits import require_modest
from apps.survival.engine.spec.ml_options import refuse_bayesian_block, refuse_bayesian_keys
from apps.survival.engine.spec.priors import SENTINEL_SAMPLE_SIZE, Prior, parse_prior, sentinel_prior
from apps.survival.engine.spec.values import (
    as_text,
    read_choice,
    read_flag,
    read_list,
    read_number,
    read_object,
    read_whole,
)
from apps.tracks.rules.fieldwork import Branch
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.travel_times import CLOCK_STARTS

COMPONENTS = ("survival", "detection")  # of every model
ROUTE = "route"  # and of one whose river forks
ELSEWHERE = "elsewhere"  # as a `where`: whatever no other block covers
AVERAGE = "average"  # as a category's `at`: the mean over its levels, on the link scale
KEEP, DROP, FIRST_REACH_FIXED = "keep", "drop", "drop_first_reach_fixed"  # for fish never heard
CUT, AS_HEARD = "cut", "as_heard"  # what is done with an eaten fish's history
CJS, STATES, ATLAS = CODINGS = ("cjs", "states", "atlas")  # what the marks of ready-made histories mean
AUTO, *TAG_CURVES, NO_CURVE = TAG_LIVES = (
    "auto",
    "weibull",
    "loglogistic",
    "vitality",
    "kaplan_meier",
    "none",
)

MIN_DRAWS, MAX_DRAWS = 10, 50_000
MAX_CHAINS = 16
MAX_BLOCKS = 200

KEYS = (
    *("method", "preset", "survival", "detection", "per_km", "km", "covariates", "at", "sentinel", "missing"),
    *("odds_ratios", "travel_time", "chains", "draws", "seed", "target_accept"),
    *("screening", "eaten", "unheard", ROUTE, "inclusion", "questions", "average_over", "as_published"),
    *("coding", "timing", "tag_life", *ml_options.KEYS),
)


@dataclass(frozen=True)
class Block:
    place: str
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    elsewhere: bool = False
    formula: Formula | None = None  # with no fixed value either, the default model
    fixed: float | None = None
    priors: dict[str, Prior] = field(default_factory=dict)


@dataclass(frozen=True)
class Sampling:
    chains: int = 4
    draws: int | None = None  # None: until converged
    seed: int = 1
    target_accept: float | None = None  # None: raised until few draws diverge


@dataclass(frozen=True)
class Spec:
    blocks: dict[str, tuple[Block, ...]]  # by component; one that the user left out is absent
    preset: str | None
    per_km: bool
    km: list[float | None] | None
    covariates: dict[str, dict[str, list[str | float | None]]]
    at: dict[str, str | float]
    sentinel: dict[str, Prior]
    missing: str
    odds_ratios: dict[str, tuple[float, float]] | None
    travel_time: str
    sampling: Sampling
    screening: dict[str, Any] | None  # fields of Thresholds, in place of the study's
    eaten: str | None
    unheard: str
    average_over: tuple[str, ...] = ()  # categories of fish that do not split the estimates
    as_published: bool = False  # a preset is its paper's own model, with none of our protections
    coding: str | None = None  # the histories were read by it before they came here
    timing: bool = True  # passage times enter the likelihood, where they matter
    tag_life: str = AUTO
    ml: ml_options.MlOptions | None = None  # None for a Bayesian fit
    # As given: inclusion/ and questions/ read them against the model.
    inclusion: Any = None
    questions: Any = None

    @property
    def is_set(self) -> bool:
        """Does it stand for several models, which ml/model_sets lists?"""
        return self.ml is not None and (self.preset, self.ml.models, self.ml.pool_from) != (None, None, None)


def load_spec(text: str | bytes, source: str) -> Any:
    """JSON text as a specification still to be parsed."""

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if len(set(keys)) < len(keys):
            raise SpecError(source, f'"{Counter(keys).most_common(1)[0][0]}" is given twice. Keep one.')
        return dict(pairs)

    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise SpecError(place, f"this is not JSON ({error.msg}). Check quotes and commas.") from error
    except (ValueError, RecursionError) as error:
        raise SpecError(source, "this is not JSON. Save it as UTF-8 text.") from error


def parse_spec(given: Any) -> Spec:
    given = {key: value for key, value in read_object(given, "specification").items() if value is not None}
    require_modest(given)
    read_object(given, "specification", KEYS)
    preset = (
        read_choice(given, "preset", ("chaput", "stich", *ml_options.PRESETS)) if "preset" in given else None
    )
    ml = _ml_options(given, preset)
    blocks = {name: parse_blocks(given[name], name) for name in (*COMPONENTS, ROUTE) if name in given}
    for block in (block for each in blocks.values() for block in each) if ml else ():
        refuse_bayesian_block(block.place, block.formula, bool(block.priors))
    return Spec(
        blocks=blocks,
        preset=preset,
        per_km=read_flag(given, "per_km"),
        km=[_length(km, f"km[{i}]") for i, km in enumerate(read_list(given["km"], "km"))]
        if "km" in given
        else None,
        covariates=_covariates(given.get("covariates", {})),
        at={
            name: _value(value, f"at.{name}")
            for name, value in read_object(given.get("at", {}), "at").items()
        },
        sentinel=_sentinels(given.get("sentinel", {})),
        missing=read_choice(given, "missing", ("refuse", "drop", "mean")),
        odds_ratios=_odds_ratios(given["odds_ratios"]) if "odds_ratios" in given else None,
        travel_time=read_choice(given, "travel_time", CLOCK_STARTS),
        sampling=_sampling(given),
        screening=_screening(given["screening"]) if "screening" in given else None,
        eaten=read_choice(given, "eaten", (CUT, AS_HEARD)) if "eaten" in given else None,
        unheard=read_choice(given, "unheard", (KEEP, DROP, FIRST_REACH_FIXED)),
        average_over=_average_over(given),
        as_published=_as_published(given, preset),
        coding=read_choice(given, "coding", CODINGS) if "coding" in given else None,
        timing=read_flag(given, "timing") if "timing" in given else not read_flag(given, "as_published"),
        tag_life=read_choice(given, "tag_life", TAG_LIVES),
        ml=ml,
        inclusion=given.get("inclusion"),
        questions=given.get("questions"),
    )


def _average_over(given: dict[str, Any]) -> tuple[str, ...]:
    names = read_list(given.get("average_over", []), "average_over")
    if not all(isinstance(name, str) for name in names):
        raise SpecError("average_over", 'give a list of names, as in ["tag_model"].')
    return tuple(dict.fromkeys(names))


def _as_published(given: dict[str, Any], preset: str | None) -> bool:
    is_of_a_set = given.get("method") == "ml" and given.keys() >= {
        *COMPONENTS
    }  # as a preset writes each model
    if read_flag(given, "as_published") and not (preset or is_of_a_set):
        raise SpecError("as_published", 'this is for a paper\'s model. Name its "preset", or leave this out.')
    return read_flag(given, "as_published")


def _ml_options(given: dict[str, Any], preset: str | None) -> ml_options.MlOptions | None:
    is_ml_preset = preset in ml_options.PRESETS
    if read_choice(given, "method", ("ml", "bayes") if is_ml_preset else ("bayes", "ml")) == "ml":
        refuse_bayesian_keys(given)
        return ml_options.parse_options(given)
    for key in ("preset", *ml_options.KEYS) if is_ml_preset else ml_options.KEYS:
        if key in given:
            raise SpecError(key, 'this is for maximum likelihood. Use "method": "ml", or leave it out.')
    return None


def parse_blocks(given: Any, component: str) -> tuple[Block, ...]:
    if isinstance(given, str | dict):
        return (_block(given, component),)
    if not isinstance(given, list) or len(given) > MAX_BLOCKS:
        raise SpecError(component, f'give a formula such as "~ 1", or a list of at most {MAX_BLOCKS} blocks.')
    return tuple(_block(block, f"{component}[{index}]") for index, block in enumerate(given))


def _block(given: Any, place: str) -> Block:
    if isinstance(given, str):
        return Block(place, formula=parse_formula(given, place))
    given = read_object(given, place, ("where", "formula", "fixed", "priors"))
    given = {key: value for key, value in given.items() if value is not None}
    if "fixed" in given:
        if "formula" in given or given.get("priors"):
            raise SpecError(place, "a fixed value takes no formula or priors. Put those in another block.")
        if not 0 <= read_number(given["fixed"], f"{place}.fixed") <= 1:
            raise SpecError(f"{place}.fixed", f"give a probability from 0 to 1, not {given['fixed']}.")
    if not isinstance(given.get("formula", ""), str):
        raise SpecError(f"{place}.formula", 'give text, such as "~ 0 + reach".')
    elsewhere = given.get("where") == ELSEWHERE
    where = {} if elsewhere else read_object(given.get("where", {}), f"{place}.where")
    priors = read_object(given.get("priors", {}), f"{place}.priors")
    return Block(
        place,
        where={name: _levels(levels, f"{place}.where.{name}") for name, levels in where.items()},
        elsewhere=elsewhere,
        formula=parse_formula(given["formula"], f"{place}.formula") if "formula" in given else None,
        fixed=given.get("fixed"),
        priors={key: parse_prior(text, f"{place}.priors.{key}") for key, text in priors.items()},
    )


def _sampling(given: dict[str, Any]) -> Sampling:
    limits = {"chains": (1, MAX_CHAINS), "draws": (MIN_DRAWS, MAX_DRAWS), "seed": (0, 2**63 - 1)}
    chosen: dict[str, Any] = {
        key: read_whole(given[key], key, *each) for key, each in limits.items() if key in given
    }
    if "target_accept" in given:
        chosen["target_accept"] = read_number(given["target_accept"], "target_accept")
        if not 0.5 <= chosen["target_accept"] < 1:
            raise SpecError("target_accept", "give a number from 0.5 to just under 1, such as 0.95.")
    return Sampling(**chosen)


def _screening(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        return {"rule": read_choice({"screening": given}, "screening", tuple(RULES))}
    read_object(given, "screening", [each.name for each in fields(Thresholds)])
    return {key: _threshold(key, value) for key, value in given.items() if value is not None}


def _threshold(key: str, value: Any) -> Any:
    place = f"screening.{key}"
    if key == "rule":
        return read_choice({place: value}, place, tuple(RULES))
    if key == "two_branches":
        return Branch(read_choice({place: value}, place, tuple(each.value for each in Branch)))
    return read_number(value, place)


def _covariates(given: Any) -> dict[str, dict[str, list[str | float | None]]]:
    return {
        kind: {
            name: [
                None if value is None else _value(value, f"covariates.{kind}.{name}")
                for value in read_list(values, f"covariates.{kind}.{name}")
            ]
            for name, values in read_object(columns, f"covariates.{kind}").items()
        }
        for kind, columns in read_object(given, "covariates", ("reach", "line")).items()
    }


def _sentinels(given: Any) -> dict[str, Prior]:
    priors = {}
    for line, test in read_object(given, "sentinel").items():
        place = f"sentinel.{line}"
        test = (
            read_object(test, place, ("share", "sample_size")) if isinstance(test, dict) else {"share": test}
        )
        size = read_number(test.get("sample_size", SENTINEL_SAMPLE_SIZE), f"{place}.sample_size")
        priors[line] = sentinel_prior(read_number(test.get("share"), f"{place}.share"), size, place)
    return priors


def _odds_ratios(given: Any) -> dict[str, tuple[float, float]]:
    pairs = {}
    for name, values in read_object(given, "odds_ratios").items():
        place = f"odds_ratios.{name}"
        if len(read_list(values, place)) != 2 or values[0] == values[1]:
            raise SpecError(place, "give two different values, such as [135, 160].")
        pairs[name] = read_number(values[0], place), read_number(values[1], place)
    return pairs


def _value(given: Any, place: str) -> str | float:
    return given if isinstance(given, str) else read_number(given, place)


def _levels(given: Any, place: str) -> tuple[str, ...]:
    return tuple(as_text(_value(level, place)) for level in (given if isinstance(given, list) else [given]))


def _length(given: Any, place: str) -> float | None:
    if given is not None and read_number(given, place) < 0:
        raise SpecError(place, "a length cannot be negative.")
    return None if given is None else float(given)
