"""A made-up result with passage times. At the last of N lines, a fifth of the run is lost to each cause."""

import numpy as np
from scipy.stats import norm

from tests.survival.forked_rows import made

MAY_DAY = 18_748.0  # 2021-05-01, in days since 1970


def timed(lines=4, years=("2021",), to_come=False):
    """Its result and drawings."""
    names = [f"Line {at}" for at in range(1, lines + 1)]
    rows, timings, corrections, arrivals = [], [], [], []
    for year in years:
        by = {"year": year} if len(years) > 1 else {}
        for at, line in enumerate(names):
            survival, loss = 0.9 ** (at + 1), 0.2 * at / (lines - 1)
            counts = {"fish_entered": 200, "fish_listened_for": 200}
            counts["fish_arrived"] = int(200 * survival * (1 - 3 * loss))
            rows.append(made("cohort_survival", "Trap", line, survival, by, id=len(rows), **counts))
            plain = made("", "", "", survival * (1 - 3 * loss))
            causes = dict.fromkeys(("gaps", "tags", "season_end"), survival * loss)
            numbers = {key: plain[key] for key in ("estimate", "lower", "upper")}
            corrections.append({"id": len(rows) - 1, "plain": numbers, "causes": causes})
            timing = {"line": line, "by": by, "lost": dict.fromkeys(causes, loss), "heard": 1 - 3 * loss}
            timings.append(timing | {"to_come": 0.0})
            if to_come and loss and year == years[-1]:
                expected = {"half": f"{year}-06-02", "nine_tenths": f"{year}-06-11"}
                timings[-1] |= {"to_come": loss, "expected": expected}
                rows[-1]["provisional"] = True
            arrivals.append(_arrivals(line, by, MAY_DAY + 365 * (int(year) - 2021) + at))
    rows.append(made("survival", "Trap", names[0], 0.9, id=len(rows)))
    curves = [
        {"curve": "weibull", "parameters": {"scale": 28.0}, "aic": 310.5, "delta": 0.0, "used": True},
        {"curve": "kaplan_meier", "parameters": {}, "aic": None, "delta": None, "used": False},
    ]
    test = {"by": {}, "tags": 50, "failures": 48, "fish": 200, "median_days": 26.0, "curves": curves}
    timing = {"lines": timings, "corrections": corrections, "tag_life": [test], "censored_fish": 0}
    result = {
        "method": "ml",
        "estimates": rows,
        "migration": [{"river": "Main", "from": "Trap", "to": names[0]}],
        "spec": {},
        "diagnostics": {"converged": True},
        "timing": {"used": True, **timing},
    }
    return result, {"arrivals": arrivals, "tag_life": [_tag_life(names)]}


def _arrivals(line, by, start):
    """The line is out on days 10 to 14, and has half of its receivers on days 14 to 18."""
    passing = 100 * np.diff(norm.cdf(np.arange(31), 15, 5))
    expected = passing * np.repeat([0.9, 0, 0.6, 0.9], [10, 4, 4, 12])
    return {
        "line": line,
        "by": by,
        "edges": (start + np.arange(31)).tolist(),
        "heard": expected.round().astype(int).tolist(),
        "passing": passing.tolist(),
        "expected": expected.tolist(),
        "gaps": [[start - 9, start - 2, 0], [start + 10, start + 14, 0], [start + 14, start + 18, 0.5]],
        "zone": "America/Halifax",
    }


def _tag_life(lines):
    days = np.arange(41.0)
    working = np.exp(-((days / 28) ** 5))
    return {
        "by": {},
        "curve": "weibull",
        "days": days.tolist(),
        "working": working.tolist(),
        "lower": (working**1.4).tolist(),
        "upper": (working**0.7).tolist(),
        "test": [[18.0, 0.9], [26.0, 0.5], [33.0, 0.1]],
        "ages": {
            line: [at * 15 / len(lines) * each for each in (0.5, 1, 2)] for at, line in enumerate(lines, 1)
        },
    }
