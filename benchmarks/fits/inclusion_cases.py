"""Simulated chains on which inclusion probabilities are checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from apps.survival.engine.design.data import Animal, FitData
from apps.tracks.rules.records import ReachRecord

LINES = ("A", "B", "C", "D")
YEARS = 8
LAST_DETECTION = 0.9
CONDITIONS = ("discharge", "atu", "photoperiod", "temperature")


@dataclass(frozen=True)
class Case:
    """`columns` are the marked terms' own, by component and term, for a sampler that knows no formulas."""

    data: FitData
    spec: dict[str, Any]
    columns: dict[tuple[str, str], np.ndarray]
    km: np.ndarray


def conditions(fish: int = 600, releases: int = 40) -> Case:
    """Four correlated conditions, each linear and squared, and two terms on detection. Survival is per km."""
    random = np.random.default_rng(1)
    year, season = np.arange(fish) % YEARS, random.normal(size=releases)
    of_releases = {
        "discharge": np.exp(6.5 - 0.2 * season + random.normal(0, 0.25, releases)),
        "atu": 250 + 60 * season + random.normal(0, 20, releases),
        "photoperiod": 14.5 + 0.4 * season + random.normal(0, 0.1, releases),
        "temperature": 11 + 2 * season + random.normal(0, 1.5, releases),
        "tag_model": random.choice(["V7", "V9"], releases),
    }
    values = {name: np.resize(each, fish) for name, each in of_releases.items()}
    z = {name: _standard(values[name]) for name in CONDITIONS}
    columns = {
        ("survival", term): z[name] ** power
        for name in CONDITIONS
        for term, power in ((f"scale({name})", 1), (f"I(scale({name}) ^ 2)", 2))
    }
    columns["detection", "tag_model"] = large = (values["tag_model"] == "V9") * 1.0
    columns["detection", "scale(discharge)"] = z["discharge"]
    survival = 3.6 + 0.3 * z["atu"] - 0.15 * z["discharge"] ** 2 + 0.5 * z["temperature"]
    survival = survival + random.normal(0, 0.3, YEARS)[year]
    detection = 0.8 + 0.4 * large - 0.7 * z["discharge"]
    return _case(random, values, year, survival, detection, columns, np.array([4.0, 12.0, 2.0, 7.0]))


def annual(fish: int = 800) -> Case:
    """A covariate of the year, for which the years' random effect can stand in: far from normal."""
    random = np.random.default_rng(2)
    year = np.arange(fish) % YEARS
    values = {
        "flow": random.normal(500, 100, YEARS)[year],
        "length": random.choice([150.0, 170.0, 190.0], fish),
    }
    columns = {("survival", name): _standard(each) for name, each in values.items()}
    survival = 1.2 + 0.85 * columns["survival", "flow"] + 0.12 * columns["survival", "length"]
    survival = survival + random.normal(0, 0.4, YEARS)[year]
    return _case(random, values, year, survival, np.ones(fish), columns, np.ones(len(LINES)))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std(ddof=1)


def _case(
    random: np.random.Generator,
    values: dict[str, np.ndarray],
    year: np.ndarray,
    survival: np.ndarray,
    detection: np.ndarray,
    columns: dict[tuple[str, str], np.ndarray],
    km: np.ndarray,
) -> Case:
    shape = len(year), len(LINES)
    alive = np.cumprod(random.random(shape) < expit(survival)[:, None] ** km, axis=1)
    chances = np.where(np.arange(len(LINES)) < len(LINES) - 1, expit(detection)[:, None], LAST_DETECTION)
    animals = tuple(
        Animal(
            str(fish),
            "R",
            "".join(map(str, history)),
            {"year": str(2005 + year[fish]), **{name: each[fish].item() for name, each in values.items()}},
        )
        for fish, history in enumerate(alive * (random.random(shape) < chances))
    )
    marked = {name: [term for on, term in columns if on == name] for name in ("survival", "detection")}
    spec = {
        "per_km": True,
        "survival": {
            "formula": " + ".join(["~ 1", *marked["survival"], "(1 | year)"]),
            "priors": {"intercept": "normal(2, 2)", "sd": "halfnormal(1)"},
        },
        "detection": [
            {
                "where": {"line": list(LINES[:-1])},
                "formula": " + ".join(["~ 1", *marked["detection"]]),
                "priors": {"intercept": "normal(0, 2)"},
            },
            {"where": {"line": LINES[-1]}, "fixed": LAST_DETECTION},
        ],
        "inclusion": marked,
    }
    return Case(
        FitData(LINES, tuple(map(ReachRecord, ("R", *LINES), LINES, km.tolist())), animals), spec, columns, km
    )


CASES = {"conditions": conditions, "annual": annual}
