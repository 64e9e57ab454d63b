"""The bootstrap of the Seymour River steelhead study, for survival per km, per day and by route."""

import numpy as np

from apps.survival.engine.estimands.quantities import Cause, Reason
from apps.survival.engine.estimands.result import Progress
from apps.survival.engine.estimands.summaries import NO_NUMBERS
from apps.survival.engine.estimands.travel_times import Times
from apps.survival.engine.ml.bootstrap.differences import difference, route_pairs
from apps.survival.engine.ml.bootstrap.pairings import summarise_pairings
from apps.survival.engine.ml.bootstrap.resampling import Resampler
from apps.survival.engine.ml.delta_method import short
from apps.survival.engine.ml.estimates import BOUNDARY, NOT_ESTIMABLE, Row, estimates
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.spec.ml_options import MlOptions
from apps.tracks.rules.travel_times import timed, typical_days

PER_KM, PER_DAY = "survival_per_km", "survival_per_day"
OF_ROUTES = ("survival", "route", "route_survival", "cumulative_survival")
FISH_STREAM, TIMES_STREAM = 10, 11  # apart from those of the tests of fit
TIMES_AT_ONCE = 1_000_000
NO_C_HAT = "The bootstrap takes fish to be independent, so its errors do not include c-hat."


def bootstrap(
    fitted: Fitted, options: MlOptions, progress: Progress = lambda *_: None, shown: list[Row] | None = None
) -> dict[str, list[Row]]:
    """The result's `rates`, each with its estimate's id, and where the river forks its `route_differences`.

    What a set's `shown` estimates cannot give, one of its models does not give either.
    """
    model, quantities, count = fitted.model, fitted.plan.quantities, options.bootstrap
    if not count:
        return {"rates": []}
    every = estimates(fitted)
    if shown:
        every = [
            row if row["status"] == NOT_ESTIMABLE else own for own, row in zip(every, shown, strict=True)
        ]
    kinds = (PER_KM, PER_DAY, *(OF_ROUTES if model.steps.forked else ()))
    rows = [dict(row) for row in every if row["quantity"] in kinds]
    known = [row for row in rows if row["estimate"] is not None]
    if not known:
        return {"rates": rows}
    seed, clock_start = model.spec.sampling.seed, model.spec.travel_time
    resampler = Resampler(fitted, [row["id"] for row in known])
    random, survival = np.random.default_rng([seed, FISH_STREAM]), np.empty((count, len(known)))
    for run in range(count):
        progress(0.6 + 0.25 * run / count, "Resampling the fish")
        survival[run] = resampler.survival(resampler.draw(random))

    days = Times(model)
    random = np.random.default_rng([seed, TIMES_STREAM])
    for index, row in enumerate(known):
        progress(0.85 + 0.1 * index / len(known), "Pairing survival with travel times")
        quantity = quantities[row["id"]]
        if quantity.kind in OF_ROUTES and row["status"] == "fixed":
            continue
        if quantity.kind != PER_DAY:
            row |= _numbers(row, survival[:, index], np.array([row.get("km", 1.0)]))
            continue
        times = days.of_quantity(quantity)
        is_timed = timed(times)
        times = np.repeat(times[is_timed], model.steps.freq[quantity.steps][is_timed].astype(int))
        row |= _numbers(row, survival[:, index], resampled_days(times, clock_start, count, random))
    if not model.steps.forked:
        return {"rates": rows}
    resampled = {row["id"]: own for row, own in zip(known, survival.T, strict=True)}
    differences = [difference(fitted, pair, every, resampled) for pair in route_pairs(fitted)]
    return {"rates": rows, "route_differences": differences}


def resampled_days(
    times: np.ndarray, clock_start: str, count: int, random: np.random.Generator
) -> np.ndarray:
    """The typical time of each resample of the fish that were timed."""
    batches = np.array_split(np.arange(count), 1 + count * len(times) // TIMES_AT_ONCE)
    resamples = (random.choice(times, (len(batch), len(times))) for batch in batches)
    return np.concatenate([typical_days(each, clock_start) for each in resamples])


def _numbers(row: Row, survival: np.ndarray, spans: np.ndarray) -> Row:
    """`spans` are the reach's length, its resampled days, or 1 for what is no rate."""
    count, failed, timeless = len(survival), int(np.isnan(survival).sum()), int((spans <= 0).sum())
    counts = {"resamples": count, "resamples_failed": failed}
    notes = []
    if row["quantity"] == PER_DAY:
        counts["times_failed"] = timeless
    if failed:
        what = "The share" if row["quantity"] == "route" else "Survival"
        notes.append(f"{what} could not be estimated in {failed:,} of {count:,} resamples.")
    if timeless:
        notes.append(f"The travel time was not above zero in {timeless:,} of {count:,} resamples.")
    if 2 * max(failed, timeless) > count:
        why = Reason(Cause.FEW_RESAMPLES, " ".join([*notes, "It rests on too few fish for a bootstrap."]))
        return counts | NO_NUMBERS | {"status": NOT_ESTIMABLE, **why.written(), "interval": None}
    mean, sd, lower, upper = map(short, summarise_pairings(survival[~np.isnan(survival)], spans[spans > 0]))
    numbers: Row = {"estimate": mean, "mean": mean, "se": sd}
    if row["status"] == BOUNDARY and upper - lower < 1e-6:
        notes.append("The resamples stay at the boundary, so the interval is the profile's.")
    else:
        numbers |= {"lower": lower, "upper": upper, "interval": "bootstrap"}
    return counts | numbers | {"note": " ".join([NO_C_HAT, *notes])}
