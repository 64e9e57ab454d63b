"""Which test tags stand for each fish's tag, and their curves."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from apps.survival.engine.design.data import Animal, FitData, TagTest
from apps.survival.engine.likelihood.tag_life.curve import FAILURES_FOR_A_SHAPE, KAPLAN_MEIER, Curve
from apps.survival.engine.likelihood.tag_life.sample import Sample, log_rank
from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.specification import AUTO, NO_CURVE, TAG_CURVES

MODEL, LOT = "tag_model", "tag_lot"
FEWEST_TAGS = 10  # for a curve of their own
LOTS_DIFFER = 0.05  # the chance of parting lots that are alike
OUTLIVED = 0.001  # a tag that is heard where fewer than this share should work

Tests = tuple[TagTest, ...]


@dataclass(frozen=True)
class TagLives:
    of_animal: np.ndarray  # each animal's index in `curves`; -1 where no test stands for its tag
    curves: list[Curve] = field(default_factory=list)
    labels: list[dict[str, str]] = field(default_factory=list)  # each curve's tag model and lots
    warnings: list[str] = field(default_factory=list)


def check_choice(data: FitData, choice: str) -> None:
    if choice in TAG_CURVES and not data.tag_tests:
        raise SpecError(
            "tag_life",
            f'a "{choice}" curve needs a tag-life test, and these data have none. Load a tag_life sheet, '
            "or leave this key out.",
        )


def tag_lives(data: FitData, choice: str) -> TagLives:
    check_choice(data, choice)
    lives = TagLives(np.full(len(data.animals), -1))
    if choice == NO_CURVE or not data.tag_tests:
        return lives
    for tests, members in _matched(data).items():
        animals = [data.animals[index] for index in members]
        if not tests:
            lives.warnings.extend(_untested(animals))
            continue
        sample, label = Sample.of(tests), _label(tests, data.tag_tests)
        name = "tag-life test" + "".join(f", {key[4:]} {value}" for key, value in label.items())
        name += "," if label else ""
        if not sample.failed.any():
            lives.warnings.append(
                f"No tag failed in the {name} which shows only that tags last {sample.days[-1]:g} days. "
                "It gives no curve, so a rated life is used where there is one."
            )
            continue
        curve = Curve(sample, choice)
        lives.of_animal[members] = len(lives.curves)
        lives.curves.append(curve)
        lives.labels.append(label)
        lives.warnings.extend(_doubts(curve, choice, name, animals))
    return lives


def _key(value: str | float) -> str:
    """A lot that is named by a number may have been read as one."""
    return value.strip().casefold() if isinstance(value, str) else f"{value:.15g}"


def _matched(data: FitData) -> dict[Tests, list[int]]:
    """Animals, by the tests that stand for their tags."""
    by_tag: dict[tuple[str, str], list[int]] = {}
    for index, animal in enumerate(data.animals):
        tag = _key(animal.covariates.get(MODEL, "")), _key(animal.covariates.get(LOT, ""))
        by_tag.setdefault(tag, []).append(index)
    matched: dict[Tests, list[int]] = {}
    for (model, lot), members in by_tag.items():
        matched.setdefault(_of_lot(_of_model(data.tag_tests, model, lot), lot), []).extend(members)
    return matched


def _of_model(tests: Tests, model: str, lot: str) -> Tests:
    general = tuple(each for each in tests if not _key(each.tag_model))
    if not model:  # its lot may tell, or there may be only one that it could be
        of_lot = [each for each in tests if lot and _key(each.tag_lot) == lot]
        models = {_key(each.tag_model) for each in of_lot or general or tests}
        model = models.pop() if len(models) == 1 else ""
    own = tuple(each for each in tests if model and _key(each.tag_model) == model)
    return own if len(own) >= FEWEST_TAGS else own + general


def _of_lot(tests: Tests, lot: str) -> Tests:
    """Lots are parted from the rest one at a time, the most unlike first. An untested lot takes them all."""
    if not lot or all(_key(each.tag_lot) != lot for each in tests):
        return tests
    pool = tests
    while True:
        parts = {
            name: (
                tuple(each for each in pool if _key(each.tag_lot) == name),
                tuple(each for each in pool if _key(each.tag_lot) != name),
            )
            for name in sorted({_key(each.tag_lot) for each in pool} - {""})
        }
        chances = {
            name: log_rank(Sample.of(own), Sample.of(rest))
            for name, (own, rest) in parts.items()
            if min(len(own), len(rest)) >= FEWEST_TAGS
        }
        unlike = min(chances, key=chances.__getitem__, default=None)
        comparisons = 1 if len(parts) == 2 else len(chances)
        if unlike is None or chances[unlike] * comparisons > LOTS_DIFFER:
            return pool
        own, pool = parts[unlike]
        if unlike == lot:
            return own


def _label(tests: Tests, every: Tests) -> dict[str, str]:
    models = {_key(each.tag_model): each.tag_model for each in tests if each.tag_model}
    lots = {_key(each.tag_lot): each.tag_lot for each in tests if each.tag_lot}
    of_models = {_key(each.tag_model) for each in tests}
    is_part = len(tests) < sum(_key(each.tag_model) in of_models for each in every)
    named = {MODEL: models, LOT: lots if is_part else {}}
    return {key: " + ".join(sorted(values.values())) for key, values in named.items() if values}


def _untested(animals: list[Animal]) -> list[str]:
    counts: Counter[str | float] = Counter()
    for animal in animals:
        counts[animal.covariates.get(MODEL, "")] += animal.freq
    return [
        f"No tag-life test stands for the {count} fish with "
        + (f"tags of model {model}" if model else "no tag_model, since several models were tested")
        + ". A rated life is used, where there is one. Check tag_model in the fish and tag_life sheets."
        for model, count in counts.items()
    ]


def _doubts(curve: Curve, choice: str, name: str, animals: list[Animal]) -> list[str]:
    sample, doubts = curve.sample, []
    if choice not in (AUTO, curve.used.name):
        doubts.append(
            f'The {name} has too few failures for a "{choice}" curve, which needs {FAILURES_FOR_A_SHAPE} at '
            f'different ages. "{KAPLAN_MEIER}" is used instead.'
        )
    if curve.fits_badly:
        doubts.append(f'The "{choice}" curve fits the {name} badly. Try "tag_life": "{AUTO}".')
    heard = [each for each in animals if each.arrivals]
    ages = np.array([each.tag_age + max(each.arrivals.values()) for each in heard])
    freq = np.array([each.freq for each in heard], int)
    outlived = freq[curve.working(ages) < OUTLIVED].sum()
    if outlived > max(2, OUTLIVED * freq.sum()):
        doubts.append(
            f"{outlived} fish were heard when, by the {name} hardly any tag should still work. Check their "
            "activation times, and that the test tags were of the same kind and settings."
        )
    elif not sample.failed[-1] and (later := freq[ages > sample.days[-1]].sum()):
        doubts.append(
            f"The {name} ended at {sample.days[-1]:g} days with tags still running, and {later} fish were "
            "heard with older tags. Beyond that age the curve is an extrapolation."
        )
    return doubts
