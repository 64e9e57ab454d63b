"""Model-averaged estimates, with unconditional standard errors (Burnham and Anderson 2002)."""

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from apps.survival.engine.estimands.quantities import Cause, Reason
from apps.survival.engine.estimands.status.reasons import MISSED_OR_DEAD
from apps.survival.engine.estimands.summaries import NO_NUMBERS
from apps.survival.engine.ml.delta_method import short
from apps.survival.engine.ml.estimates import BORROWED, BOUNDARY, NOT_ESTIMABLE, Row, estimates
from apps.survival.engine.ml.fitted import SAME_MAXIMUM
from apps.survival.engine.ml.model_sets.common_rows import REAL_WEIGHT, CommonRows
from apps.survival.engine.ml.profile_likelihood import Z
from apps.survival.engine.spec.ml_options import LOGIT, PROFILE

NUMBERS = ("estimate", "se", "lower", "upper")
UNNOTICED = 1e-4  # a weight
HALVINGS = 40
ONE_SIDED = float(ndtri(0.95)) / Z  # of the way from an estimate to its 95% limit
SIMPLER = "Only the simpler models of the set can tell it, by taking it from other fish or places."
WITHHELD = f"It rests on the last line that was listening, where {MISSED_OR_DEAD}."


def averaged(common: CommonRows, c_hat: float) -> list[Row]:
    """A row for each quantity of the common plan."""
    quantities = common.plan.quantities
    by_model = [estimates(common.fitted(index), c_hat) for index in range(len(common.fits))]
    numbers = np.array([[[row[key] for row in rows] for rows in by_model] for key in NUMBERS], dtype=float)
    known = np.isfinite(numbers[0])
    lost = common.weights @ ~known
    weights = common.weights[:, None] * known / np.maximum(common.weights @ known, 1e-300)
    values, errors, lowers, uppers = np.nan_to_num(numbers)

    def weight_of(key: str, value: object) -> np.ndarray:
        return (weights * [[row.get(key) == value for row in rows] for rows in by_model]).sum(axis=0)

    mean = np.clip((weights * values).sum(axis=0), 0, 1)
    between = (weights * (values - mean) ** 2).sum(axis=0)
    se = np.sqrt((weights * errors**2).sum(axis=0) + between)
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = Z * se / (mean * (1 - mean))
        lower, upper = expit(logit(mean) - reach), expit(logit(mean) + reach)
    # At a boundary a standard error is zero and a logit is infinite, so there the limits are averaged.
    fixed, at_boundary = weight_of("status", "fixed"), weight_of("status", BOUNDARY)
    by_tails = (weight_of("interval", PROFILE) + fixed >= REAL_WEIGHT) | ~np.isfinite(reach)
    spread = Z * np.sqrt(between)
    lower = np.where(by_tails, np.minimum(_tail(weights, values, lowers), mean - spread), lower).clip(0, 1)
    upper = np.where(by_tails, np.maximum(-_tail(weights, -values, -uppers), mean + spread), upper).clip(0, 1)
    if not common.as_published:
        # A simpler model often wins though one reach differs, and its interval then misses that reach. It can
        # miss only on one side, so one-sided limits of the models that fit no worse are enough.
        neg2lnl = np.array([each.maximum.neg2lnl for each in common.fits])
        is_freer = known & (neg2lnl < neg2lnl[0] - SAME_MAXIMUM)[:, None]
        lower = np.where(is_freer, values + ONE_SIDED * (lowers - values), lower).min(axis=0)
        upper = np.where(is_freer, values + ONE_SIDED * (uppers - values), upper).max(axis=0)
    borrowed = weight_of("status", BORROWED)
    provisional, withheld = weight_of("provisional", True), common.are_withheld([q.value for q in quantities])

    rows = []
    for index, each in enumerate(quantities):
        row: Row = {"id": index, **each.heading(), **NO_NUMBERS, "status": NOT_ESTIMABLE}
        own = [each[index] for each in by_model]
        if lost[index] >= REAL_WEIGHT:
            row |= _why(own, NOT_ESTIMABLE)
            if lost[index] < 0.995:
                row["reason"] += f" This is so in models with {lost[index]:.0%} of the weight."
        elif withheld[index]:
            row |= Reason(Cause.LAST_LINE, WITHHELD).written()
        elif fixed[index] > 1 - 1e-12 and se[index] < 1e-12:
            row |= dict.fromkeys(NUMBERS, short(mean[index])) | {"se": 0.0, "status": "fixed"}
        else:
            row |= {key: short(of[index]) for key, of in zip(NUMBERS, (mean, se, lower, upper), strict=True)}
            is_edge = at_boundary[index] > 1 - REAL_WEIGHT and min(mean[index], 1 - mean[index]) < 1e-3
            row["status"] = BOUNDARY if is_edge else "estimated"
            if borrowed[index] >= REAL_WEIGHT:
                row |= {"status": BORROWED, **_why(own, BORROWED)}
            elif not (known[:, index].all() or common.as_published):
                why = _why(own, NOT_ESTIMABLE)
                row |= {"status": BORROWED, **why, "reason": f"{SIMPLER} {why['reason']}"}
            row["interval"] = PROFILE if by_tails[index] else LOGIT
            row |= {"provisional": True} if provisional[index] > UNNOTICED else {}
            row |= {"weight_left_out": short(lost[index])} if lost[index] > UNNOTICED else {}
        rows.append(row | each.extra)
    return rows


def _why(own: list[Row], status: str) -> Row:
    """The reason of the best model in which the quantity has this status."""
    first = next(row for row in own if row["status"] == status)
    return {key: first[key] for key in ("reason", "reason_code")}


def averaging_warnings(rows: list[Row]) -> list[str]:
    lost = [row["weight_left_out"] for row in rows if "weight_left_out" in row]
    if not lost:
        return []
    return [
        f"Some models cannot give {len(lost):,} of the estimates, which are averaged over the others. Those "
        f'models have at most {max(lost):.2%} of the weight: see "weight_left_out" in each such row.'
    ]


def _tail(weights: np.ndarray, values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The value below which the models' lower tails average 2.5%. Each is normal, through its own limit."""
    scales = np.maximum((values - limits) / Z, 1e-12)
    low, high = limits.min(axis=0), limits.max(axis=0)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_above = (weights * ndtr((middle - values) / scales)).sum(axis=0) > ndtr(-Z)
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return low
