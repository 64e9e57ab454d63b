"""Any specification in plain sentences."""

from collections.abc import Iterator
from math import prod
from typing import Any

from apps.survival.builder.block_words import (
    SUBJECTS,
    blocks_in_words,
    predicate,
    priors_in_words,
    rest_in_words,
)
from apps.survival.engine import (
    AS_HEARD,
    AVERAGE,
    COMPONENTS,
    DROP,
    FIRST_REACH_FIXED,
    NO_CURVE,
    ROUTE,
    Entry,
    Formula,
    Spec,
    Term,
    parse_blocks,
    parse_formula,
    parse_spec,
    read_models,
    settings_of,
)
from apps.survival.wording import TAG_CURVES, label_of
from smoltweb.common.text import capital, listed

WRITTEN_KEYS = {"method", "per_km", "at", "missing", "odds_ratios", "travel_time", "unheard", "seed"}
SOURCES = {
    "chaput": "Chaput et al. (2019)",
    "stich": "Stich et al. (2015)",
    "gibson": "Gibson et al. (2015)",
    "seymour": "the Seymour River steelhead study",
}
PRESETS = {
    "chaput": {
        "survival": "Survival varies by year around a mean for each river and reach, and depends on fork "
        "length in the early reaches, where lengths are known.",
        "detection": "Detection varies by year around a mean for each line, and depends on tag model, where "
        "there are several.",
    },
    "stich": {
        "survival": "Survival has its own value for each reach, the same in every year.",
        "detection": "Detection has its own value for each line, and depends on tag model and discharge, "
        "where the study has them.",
        ROUTE: "Where the river forks, each route has its own share.",
    },
    "gibson": {
        "survival": "Survival, per km where the reaches have lengths, is constant or differs by reach, by "
        "release group, or by both.",
        "detection": "Detection is constant, or differs by line.",
    },
    "seymour": {
        "survival": "Survival differs by reach, alone and with each of fork length, tag burden and gill "
        "sampling that the study has.",
        "detection": "Detection differs by line.",
    },
}
# In place of the above, unless the preset is as published.
PROTECTED = {
    "chaput": {
        "survival": f"{PRESETS['chaput']['survival']} Species are apart, and a river's or a year's effect is "
        "also shared along the river.",
        "detection": f"{PRESETS['chaput']['detection']} It may differ by river and species at every line.",
    },
    "stich": {
        "survival": f"Survival {predicate(None, 'survival', False)}.",
        "detection": "Detection has its own value for each line, and any rivers, years and species vary "
        "around it. It depends on tag model and on discharge over 7 days from release, where the study has "
        "them.",
        ROUTE: f"Where the river forks, route choice {predicate(None, ROUTE, False)}.",
    },
}
C_HATS = {
    "release": "RELEASE's tests 2 and 3",
    "fletcher": "Fletcher's method",
    "bootstrap": "a parametric bootstrap",
    "median": "the median c-hat method",
}
FISH = {
    ("missing", "drop"): "Fish that lack a covariate of the model are left out.",
    ("missing", "mean"): "Fish that lack a measurement are given the mean of the others.",
    ("eaten", AS_HEARD): "Eaten fish are fitted as heard, and cumulative survival is also adjusted for them.",
    ("unheard", DROP): "Fish never heard are left out, and the others enter at their first detection.",
    ("unheard", FIRST_REACH_FIXED): "Fish never heard are left out, and the first reach's survival is "
    "fixed at 1.",
}


def model_in_words(spec: dict[str, Any]) -> list[str]:
    """For a specification as it was given, or as a result writes it out. A mistaken one is refused."""
    parsed = parse_spec(spec)
    given = settings_of(parsed.preset, parsed.as_published) | {
        key: value for key, value in spec.items() if value is not None
    }
    entries = read_models(given).sides if "models" in given else {}
    return [
        _method(parsed, given, entries),
        *(each for side in (*COMPONENTS, ROUTE) for each in _side(side, parsed, given, entries)),
        *_nuisance(parsed, given),
        *priors_in_words(dict(parsed.blocks)),
        *(
            f"A sentinel test gives mean detection at {line} the prior {prior}."
            for line, prior in parsed.sentinel.items()
        ),
        *_inclusion(parsed.inclusion),
        *_values(parsed),
        *(words for (key, value), words in FISH.items() if given.get(key) == value),
        *_screening(parsed),
        *_timing(parsed, given),
        *(_likelihood(given) if parsed.ml else ()),
    ]


def _method(spec: Spec, given: dict[str, Any], entries: dict[str, list[Entry]]) -> str:
    source = (
        f", {'as published in' if spec.as_published else 'after'} {SOURCES[spec.preset]}"
        if spec.preset
        else ""
    )
    if not spec.ml:
        return f"A Bayesian model{source}."
    if only := given.get("models", {}).get("only"):
        return f"One model of a set, {only}, fitted by maximum likelihood{source}."
    is_counted = not (spec.preset or spec.ml.pool_from) or entries.keys() >= set(COMPONENTS)
    count = prod(map(len, entries.values()))
    if is_counted and count == 1:
        return f"A model fitted by maximum likelihood{source}."
    size = f"{count} " if is_counted else ""
    return f"A set of {size}models{source}, fitted by maximum likelihood, then ranked and averaged."


def _side(side: str, spec: Spec, given: dict[str, Any], entries: dict[str, list[Entry]]) -> Iterator[str]:
    subject = "survival per km" if side == "survival" and spec.per_km else SUBJECTS[side]
    blocks, is_ml = spec.blocks.get(side, ()), bool(spec.ml)
    ready = (PRESETS if spec.as_published else PRESETS | PROTECTED).get(spec.preset or "", {}).get(side)
    fixed = [block for block in blocks if block.fixed is not None]
    if side in given.get("models", {}) and side in entries:
        for number, entry in enumerate(entries[side], 1):
            own = parse_blocks(entry.blocks, entry.place)
            said = blocks_in_words(side, own, subject, True) + rest_in_words(side, own, subject, True)
            lead = f"{capital(SUBJECTS[side])} model {number}: " if len(entries[side]) > 1 else ""
            yield lead + " ".join(said)
    elif ready and (side not in spec.blocks or (is_ml and len(fixed) == len(blocks))):
        yield ready
        if side == "survival" and spec.per_km:
            yield "Survival is modelled per km."
    else:
        yield from blocks_in_words(side, blocks, subject, is_ml)
        is_written_out = given.keys() >= WRITTEN_KEYS  # and then its blocks leave nothing out
        if not is_written_out if blocks else side != ROUTE:
            yield from rest_in_words(side, blocks, subject, is_ml)
        return
    for block in fixed:
        yield blocks_in_words(side, [block], subject, True)[0]


def _nuisance(spec: Spec, given: dict[str, Any]) -> Iterator[str]:
    """Of the parts that are left to the default model, or to a Bayesian preset."""
    if spec.as_published or (spec.ml and spec.preset):
        return
    own = {side for side, blocks in spec.blocks.items() if any(block.fixed is None for block in blocks)}
    own.update(given.get("models", ()))
    allowed = (
        [] if "survival" in own else ["handling after release", *([] if spec.ml else ["release batches"])]
    )
    allowed += [] if "detection" in own or spec.preset else ["tag models"]
    if allowed:
        yield f"The model allows for {listed(allowed)}, where the study can tell the effect."


def _inclusion(inclusion: Any) -> Iterator[str]:
    for side, texts in inclusion.items() if isinstance(inclusion, dict) else ():
        if side in SUBJECTS and isinstance(texts, list) and texts:
            terms = [term for text in texts for term in parse_formula(str(text), "inclusion").terms]
            effects = predicate(Formula("", "", (Term(), *dict.fromkeys(terms))), side, False)
            yield f"The fit gives the probability, term by term, that {SUBJECTS[side]} {effects}."


def _values(spec: Spec) -> Iterator[str]:
    def shown(name: str, value: str | float) -> str:
        if value == AVERAGE:
            return f"the average over {label_of(name)}"
        return f"{label_of(name)} {value if isinstance(value, str) else format(value, '.5g')}"

    if spec.at:
        yield f"Estimates are given for {listed(shown(*each) for each in spec.at.items())}."
    if spec.average_over:
        names = listed(map(label_of, spec.average_over))
        yield f"Estimates are averaged over {names}, by the number of fish released."


def _screening(spec: Spec) -> Iterator[str]:
    if rule := (spec.screening or {}).get("rule"):
        yield (
            "No detection is screened out by rule."
            if rule == "none"
            else f"Detections are screened by the {label_of(str(rule))} rule."
        )


def _timing(spec: Spec, given: dict[str, Any]) -> Iterator[str]:
    """Only what departs from the default."""
    if given.get("timing") is False:
        yield "Passage times are left out of the likelihood."
    elif spec.timing and spec.as_published:
        yield "Unlike the paper's, the likelihood has passage times, where they matter."
    if spec.timing and spec.tag_life == NO_CURVE:
        yield "Every tag is taken to last."
    elif spec.timing and spec.tag_life in TAG_CURVES:
        yield f"Tag life follows a {TAG_CURVES[spec.tag_life]} curve."


def _likelihood(given: dict[str, Any]) -> Iterator[str]:
    if line := given.get("pool_from"):
        yield f"Release groups are pooled from {line} down, if a test finds that fair."
    c_hat = given.get("c_hat", 1)
    if isinstance(c_hat, str):
        yield f"Overdispersion (c-hat) is estimated by {C_HATS[c_hat]}."
    elif c_hat > 1:
        yield f"Variances are inflated by a c-hat of {c_hat:.3g}."
    if given.get("intervals") == "profile":
        yield "Intervals are by profile likelihood."
    if resamples := given.get("bootstrap"):
        yield f"Survival per km and per day has intervals from {resamples:,} resamples of the fish."
