"""Simulated histories with the design of Chaput et al. (2019): four rivers, two bays and a strait."""

import csv
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

# Bay, years, survival to the head of tide, survival through the bay, and detection at the head of tide.
RIVERS = {
    "Southwest Miramichi": ("Miramichi", range(2003, 2017), 0.80, 0.65, 0.95),
    "Northwest Miramichi": ("Miramichi", [*range(2003, 2009), *range(2013, 2017)], 0.90, 0.55, 0.90),
    "Restigouche": ("Chaleur", range(2004, 2017), 0.83, 0.82, 0.90),
    "Cascapedia": ("Chaleur", range(2006, 2017), 0.95, 0.80, 0.96),
}
BAYS = {"Miramichi": (0.60, 0.83), "Chaleur": (0.58, 0.56)}  # survival through the gulf, detection at the bay
FIRST_STRAIT_YEAR, FIRST_TWIN_YEAR = 2007, 2015


def write_histories(path: Path, seed: int, fish_per_cohort: int = 60) -> None:
    random = np.random.default_rng(seed)
    strait = {year: logit(0.55) + random.normal(0, 0.4) for year in range(2003, 2017)}
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["ch", "river", "bay", "year", "length_c", "v9"])
        for river, (bay, years, fresh, estuary, head) in RIVERS.items():
            for year in years:
                survival = logit([fresh, estuary, BAYS[bay][0]]) + random.normal(0, [0.5, 0.7, 0.6])
                detection = np.append(
                    logit([head, BAYS[bay][1]]) + random.normal(0, [1.2, 0.5]), strait[year]
                )
                listening = 2 + (year >= FIRST_STRAIT_YEAR) + (year >= FIRST_TWIN_YEAR)
                for _ in range(fish_per_cohort):
                    length = round(random.normal(0, 1.0), 1)
                    tag = 1 if year < 2014 or (year < 2016 and random.random() < 0.5) else -1
                    size = (0.19 + 0.04 * tag) * length * np.array([1, 1, 0])
                    alive = np.cumprod(random.random(4) < [*expit(survival + size), 1])
                    heard = alive * (random.random(4) < [*expit(detection + 0.03 * tag), 0.65])
                    history = "1" + "".join(map(str, heard[:listening])).ljust(4, ".")
                    writer.writerow([history, river, bay, year, length, tag])


def _block(where: dict[str, list[str]], formula: str, **priors: str) -> dict[str, object]:
    return {"where": where, "formula": formula, "priors": priors}


_VAGUE = {"coefficients": "normal(0, 10)", "sd": "uniform(0, 10)"}
_INSHORE = {"to": ["2", "3"]}

# Table 1 of the paper, as gulf.jags has it.
SPEC = {
    "at": {"length_c": 0, "v9": 0},
    "survival": [
        _block(_INSHORE, "~ 0 + to:river + (1 | gr(to:river:year, by = to:river))", **_VAGUE),
        _block(
            _INSHORE,
            "~ 0 + length_c:v9 + (0 + length_c | river)",
            coefficients="normal(0, 1)",
            sd=_VAGUE["sd"],
        ),
        _block({"to": ["4"]}, "~ 0 + bay + (1 | river:year)", **_VAGUE),
        {"where": {"to": ["5"]}, "fixed": 1},
    ],
    "detection": [
        _block({"line": ["2"]}, "~ 0 + river + (1 | gr(river:year, by = river))", **_VAGUE),
        _block({"line": ["3"]}, "~ 0 + bay + (1 | gr(river:year, by = bay))", **_VAGUE),
        _block({"line": ["4"]}, "~ 1 + (1 | year)", intercept="sentinel(0.44)", sd=_VAGUE["sd"]),
        _block({"line": ["5"]}, "~ 0 + year", coefficients="beta(1, 1)"),
        _block({"line": ["2", "3", "4"]}, "~ 0 + v9", coefficients="normal(0, 1)"),
    ],
}
