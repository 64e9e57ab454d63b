"""Which family real travel times follow, and how they vary between reaches, fish, dates and years."""

from collections import defaultdict
from itertools import combinations, pairwise, product

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata
from tabulate import tabulate

from benchmarks.fits.real_times import DATA, real_studies
from benchmarks.timing.distributions import (
    BOX_COX,
    GAMMA,
    KNOTS,
    LOG_LOGISTIC,
    LOG_NORMAL,
    Family,
    Fitted,
    bending,
)

FEWEST_FISH, MOST_FISH = 25, 400  # of a reach; the most, so that McNary does not decide everything
FOLDS, SEEN = 5, 2 / 3
PRIOR = (-0.2, 0.25, 0, 0.5)
FAMILIES = {
    "log-normal": LOG_NORMAL,
    "gamma": GAMMA,
    "log-logistic": LOG_LOGISTIC,
    "Box-Cox normal": BOX_COX,
    "bending, about log-normal": bending(0, 0.15, 0, 0.2),
    "bending, more skewed and freer": bending(*PRIOR),
}


def real_reaches() -> dict[str, np.ndarray]:
    """Log travel times, in a random order."""
    random, found = np.random.default_rng(0), {}
    for study in real_studies():
        for (start, end), days in zip(pairwise(study.places), study.travel.T, strict=True):
            if len(logs := np.log(days[np.isfinite(days)])) >= FEWEST_FISH:
                found[f"{study.name}: {start} to {end}"] = random.permutation(logs)[:MOST_FISH]
    return found


def held_out(family: Family, logs: np.ndarray) -> float:
    """The cross-validated log-likelihood of a fish."""
    folds = [np.arange(len(logs)) % FOLDS == fold for fold in range(FOLDS)]
    return sum(Fitted.of(family, logs[~out]).log_density(logs[out]).sum() for out in folds) / len(logs)


def cut_off(family: Family, logs: np.ndarray, staggered: bool) -> tuple[float, bool]:
    """The error in the share still to come when a third is, and whether its 95% interval holds the truth.

    Fish that start together are all cut off at one time, so nothing shows the tail. Staggered fish start at
    an even rate until the line stops, and the first of them show it.
    """
    allowed = np.log((np.arange(len(logs)) + 0.5) / len(logs)) if staggered else np.zeros(len(logs))
    limits = allowed + np.quantile(logs - allowed, SEEN)
    fitted = Fitted.of(family, logs[logs <= limits], limits)
    truth = np.mean(logs[:, None] <= limits)
    slopes = np.array([fitted.share_seen(fitted.theta + step) for step in 1e-5 * np.eye(len(fitted.theta))])
    slopes = (slopes - fitted.share_seen(fitted.theta)) / 1e-5
    error = float(truth - fitted.share_seen(fitted.theta))
    return error, error**2 <= 1.96**2 * slopes @ np.linalg.pinv(fitted.hessian()) @ slopes


def compare(reaches: dict[str, np.ndarray]) -> None:
    scores = np.array([[held_out(family, logs) for logs in reaches.values()] for family in FAMILIES.values()])
    rows = []
    for (name, family), gains, behind in zip(
        FAMILIES.items(), scores - scores[0], scores.max(0) - scores, strict=True
    ):
        row = [name, gains.mean(), np.median(gains), behind.max()]
        for staggered in (False, True):
            errors, holds = np.array([cut_off(family, logs, staggered) for logs in reaches.values()]).T
            row += [errors.mean(), np.sqrt(np.mean(errors**2)), holds.mean()]
        rows.append(row)
    print("Gains are in the cross-validated log-likelihood of a fish, over the log-normal's.")
    print("Errors are in the share to come, when it is a third, of fish that start together or staggered.")
    errors_of = [f"{how}:\n{what}" for how in ("together", "staggered") for what in ("bias", "RMSE", "held")]
    print(tabulate(rows, ["", "mean\ngain", "median\ngain", "furthest\nbehind", *errors_of], floatfmt=".3f"))


def shapes(reaches: dict[str, np.ndarray]) -> None:
    rows = []
    for name, logs in reaches.items():
        bend, heights = Fitted.of(BOX_COX, logs).theta[2], Fitted.of(bending(0, 0.5, 0, 0.7), logs).theta[1:]
        rows.append(
            [name, len(logs), np.exp(np.median(logs)), logs.std(), bend / logs.std(), bend, *np.diff(heights)]
        )
    values = np.array([row[1:] for row in rows])
    rows += [["mean", *values.mean(0)], ["standard deviation", *values.std(0, ddof=1)]]
    print("The last columns are slopes of log h', where h is the normal score, by sd of log time.")
    between = [f"{start:g} to {end:g}" for start, end in pairwise(KNOTS)]
    print(tabulate(rows, ["", "fish", "median", "sd(log)", "power", "overall", *between], floatfmt=".2f"))
    evidence = {
        prior: sum(Fitted.of(bending(*prior), logs).log_evidence() for logs in reaches.values())
        for prior in product((-0.2, -0.35), (0.1, 0.2), (0, 0.3), (0.5, 0.9, 1.4))
    }
    best = sorted(evidence.items(), key=lambda each: -each[1])
    rows = [[*prior, value - best[0][1]] for prior, value in best]
    print(
        tabulate(
            rows, ["prior slope", "its sd", "second differences", "their sd", "log evidence"], floatfmt=".2f"
        )
    )


def _scores(values: np.ndarray) -> np.ndarray:
    return ndtri((rankdata(values) - 0.5) / len(values))


def _summary(name: str, values: list[float]) -> list[object]:
    return [name, len(values), np.mean(values), np.std(values, ddof=1), *np.quantile(values, [0, 0.5, 1])]


def variation() -> None:
    found: dict[str, list[float]] = defaultdict(list)
    medians: dict[tuple[str, int], list[float]] = defaultdict(list)
    for study in real_studies():
        travel, timed = study.travel, np.isfinite(study.travel)
        for first, second in combinations(range(travel.shape[1]), 2):
            if (both := timed[:, first] & timed[:, second]).sum() >= FEWEST_FISH:
                pace = np.corrcoef(_scores(travel[both, first]), _scores(travel[both, second]))[0, 1]
                found[f"correlation of scores, {'next reach' if second == first + 1 else 'further'}"].append(
                    pace
                )
        for reach in np.flatnonzero(timed.sum(axis=0) >= FEWEST_FISH).tolist():
            medians[study.source, reach].append(np.log(np.nanmedian(travel[:, reach])))
            dated = timed[:, reach] & np.isfinite(study.times[:, 0])
            if dated.sum() >= FEWEST_FISH and (days := study.times[dated, 0]).std() > 3:
                scores = _scores(travel[dated, reach])
                found["score, for a release 10 days later"].append(
                    10 * np.polyfit(days - days.mean(), scores, 1)[0]
                )
                found["correlation of score and release date"].append(np.corrcoef(days, scores)[0, 1])
    found["sd of log median between years"] = [
        float(np.std(each, ddof=1)) for each in medians.values() if len(each) > 1
    ]
    rows = [_summary(name, values) for name, values in found.items()]
    print(tabulate(rows, ["", "cases", "mean", "sd", "least", "median", "most"], floatfmt=".2f"))


def main() -> None:
    if not DATA.is_dir():
        print(f"There are no test data at {DATA}, so there are no real travel times to compare.")
        return
    reaches = real_reaches()
    shapes(reaches)
    variation()
    compare(reaches)
