"""A receiver's own counts of its detections, which tell a silent one from one whose file is missing."""

import polars as pl

from apps.ingest.clocks.periods import DAY, HOUR
from apps.ingest.formats.exports.cells import cells_of, floats, innovasea_zone
from apps.ingest.formats.options import Options
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import read_times, read_zone
from apps.studies.identifiers import split_receiver


def counted_periods(columns: Columns, options: Options) -> dict[str, list[list[int]]]:
    """By serial, the part of each day in which a VUE events export counts detections.

    A count of nothing is not logged, so silence shows only beside counts of pings. A receiver with
    neither is left out.
    """
    table = columns.table
    aside = Table(table.cells, table.rows, table.delimiter)  # its problems have been reported already
    zone = read_zone(options.clock) if options.clock else innovasea_zone(columns, options)
    [times] = read_times(aside, [columns.names["time"]], zone, options.date_order)
    rows = pl.DataFrame(
        {
            "receiver": cells_of(columns, "receiver"),
            "last": times.dt.epoch("us"),
            "words": cells_of(columns, "description").str.to_lowercase(),
            "count": floats(cells_of(columns, "data")),
        }
    ).drop_nulls(["receiver", "last", "words"])
    words, last = pl.col("words"), pl.col("last")
    counts = rows.filter(words.str.contains(r"\b(pings|detections)\b") & ~words.str.starts_with("study"))
    heard = (
        counts.filter(words.str.contains("detections") & pl.col("count").ne_missing(0))
        .with_columns(first=last - pl.when(words.str.starts_with("hourly")).then(HOUR).otherwise(DAY))
        .group_by("receiver", day=(last - 1) // DAY)
        .agg(pl.col("first").min(), last.max())
        .sort("last")
    )
    periods: dict[str, list[list[int]]] = {
        split_receiver(name).serial: [] for name in counts["receiver"].unique()
    }
    for name, first, end in heard.select("receiver", "first", "last").rows():
        periods[split_receiver(name).serial].append([first, end])
    return periods
