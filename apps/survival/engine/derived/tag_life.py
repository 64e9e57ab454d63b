"""The tag-life curves of a fit, as its result and its drawings hold them."""

import numpy as np

from apps.survival.engine.design.data import FitData
from apps.survival.engine.estimands.timing_types import TagCurveRow, TagLife, TagLifeDrawing
from apps.survival.engine.likelihood.tag_life.curve import Curve
from apps.survival.engine.likelihood.tag_life.lives import TagLives

POINTS, DRAWS, QUANTILES = 150, 400, 21
MARGIN = 1.1  # of the oldest tag, in the test or in a fish


def tag_life_rows(data: FitData, lives: TagLives) -> list[TagLife]:
    return [
        {
            "by": label,
            "tags": len(curve.sample.days),
            "failures": int(curve.sample.failed.sum()),
            "fish": int(data.freq[lives.of_animal == index].sum()),
            "median_days": _median(curve),
            "curves": _ranked(curve),
        }
        for index, (curve, label) in enumerate(zip(lives.curves, lives.labels, strict=True))
    ]


def tag_life_drawings(data: FitData, lives: TagLives) -> list[TagLifeDrawing]:
    drawings: list[TagLifeDrawing] = []
    for index, (curve, label) in enumerate(zip(lives.curves, lives.labels, strict=True)):
        ages, sample = _ages(data, lives.of_animal == index), curve.sample
        days = np.linspace(0, MARGIN * max([sample.days[-1], *(each[-1] for each in ages.values())]), POINTS)
        shifts = np.random.default_rng(0).standard_normal((DRAWS, curve.size))
        lower, upper = np.quantile([curve.working(days, shift) for shift in shifts], [0.025, 0.975], axis=0)
        drawings.append(
            {
                "by": label,
                "curve": curve.used.name,
                "days": days.round(4).tolist(),
                "working": curve.working(days).round(5).tolist(),
                "lower": lower.round(5).tolist(),
                "upper": upper.round(5).tolist(),
                "test": list(zip(sample.failure_days.tolist(), sample.steps.round(5).tolist(), strict=True)),
                "ages": ages,
            }
        )
    return drawings


def _ranked(curve: Curve) -> list[TagCurveRow]:
    best = curve.candidates[0].aic or 0
    return [
        {
            "curve": each.name,
            "parameters": each.parameters,
            "aic": each.aic,
            "delta": None if each.aic is None else each.aic - best,
            "used": each is curve.used,
        }
        for each in curve.candidates
    ]


def _median(curve: Curve) -> float | None:
    """None where the test ended before half of its tags had failed."""
    days = np.union1d(np.linspace(0, curve.sample.days[-1], 4000), curve.sample.days)
    past = days[curve.working(days) <= 0.5 + 1e-9]
    return round(float(past[0]), 2) if len(past) else None


def _ages(data: FitData, carries: np.ndarray) -> dict[str, list[float]]:
    animals = [data.animals[index] for index in np.flatnonzero(carries)]
    by_line = {
        line: [each.tag_age + each.arrivals[line] for each in animals if line in each.arrivals]
        for line in data.lines
    }
    shares = np.linspace(0, 1, QUANTILES)
    return {line: np.quantile(ages, shares).round(3).tolist() for line, ages in by_line.items() if ages}
