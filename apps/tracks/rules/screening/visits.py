"""From detections to visits, with all that any screening rule needs to know of them."""

import polars as pl

from apps.tracks.rules.screening.thresholds import Thresholds
from smoltweb.common.times import SECOND_US

# After `fish`, the first fields of a Visit.
VISIT_COLUMNS = (
    *("fish", "line", "first_us", "last_us", "detections"),
    *("short_gaps", "least_lag_us", "before_us", "predation_us", "before_line"),
)


def find_visits(detections: pl.DataFrame, thresholds: Thresholds) -> pl.DataFrame:
    """Give every detection of each fish: `fish`, `line`, `code`, `receiver`, `time_us` and `is_predation`.

    Detections of one moment are taken in the order of `line`, so give it one that loading does not decide.
    """
    time = pl.col("time_us")

    def gap(*within: str) -> pl.Expr:
        """Since the row before, in a frame that is sorted by these columns and time."""
        return pl.when(pl.all_horizontal(pl.col(name) == pl.col(name).shift() for name in within)).then(
            time.diff()
        )

    lag = gap("fish", "code", "receiver")
    return (
        detections.lazy()
        .sort("fish", "code", "receiver", "time_us")
        .with_columns(lag=pl.min_horizontal(lag, lag.shift(-1)))
        .sort("fish", "time_us", "line")
        .with_columns(
            before_us=time - gap("fish"),
            before_line=pl.when(gap("fish").is_not_null()).then(pl.col("line").shift()),
        )
        .sort("fish", "line", "time_us", maintain_order=True)
        .with_columns(gap=gap("fish", "line"))
        .with_columns(
            visit=(pl.col("gap") > thresholds.visit_gap_minutes * 60 * SECOND_US).fill_null(True).cum_sum()
        )
        .group_by("visit")
        .agg(
            pl.col("fish", "line", "before_us", "before_line").first(),
            first_us=time.min(),
            last_us=time.max(),
            detections=pl.len(),
            short_gaps=(pl.col("gap") <= thresholds.seymour_window_minutes * 60 * SECOND_US).sum(),
            least_lag_us=pl.col("lag").min(),
            predation_us=pl.when("is_predation").then(time).min(),
        )
        .sort("fish", "first_us", "line")
        .select(VISIT_COLUMNS)
        .collect()
    )
