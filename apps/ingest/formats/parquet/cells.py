"""Write a Parquet file to standard output as CSV.

It is a process of its own because a small or damaged file can ask the library for any amount of memory.
"""

import sys

import polars as pl

_MICROSECONDS_IN_DAY = 86_400e6


def as_text(cell: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if isinstance(kind, pl.Datetime):
        # Its own offset, and not UTC, so that a day's value stays on its day.
        zone = {None: "", "UTC": "Z"}.get(kind.time_zone, "%:z")
        return cell.dt.cast_time_unit("us").dt.to_string(f"%Y-%m-%d %H:%M:%S%.f{zone}")
    if isinstance(kind, pl.Time):
        return cell.dt.to_string("%H:%M:%S%.f")
    if isinstance(kind, pl.Duration):  # with its unit, so that it is never taken for another
        return (cell.dt.total_microseconds() / _MICROSECONDS_IN_DAY).cast(pl.String) + " days"
    if kind.is_float():  # pandas makes floats of whole numbers if one is missing
        return cell.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if isinstance(kind, pl.List):
        return cell.list.eval(as_text(pl.element(), kind.inner)).list.join("|")  # type: ignore[arg-type]
    if isinstance(kind, pl.Binary):
        return cell.map_batches(_decoded, pl.String, is_elementwise=True)
    return pl.struct(cell).struct.json_encode() if kind.is_nested() else cell.cast(pl.String)


def _decoded(cells: pl.Series) -> pl.Series:
    """Some programs keep text as bytes. Others keep shapes so, and no reader wants those."""
    try:
        text = cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        return cells.bin.encode("hex")
    return cells.bin.encode("hex") if text.str.contains("\0", literal=True).any() else text


def write_csv(path: str) -> None:
    table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    table.select(
        as_text(pl.nth(at), kind).alias(name)
        for at, (name, kind) in enumerate(table.collect_schema().items())
        if not name.startswith("__index_level_")  # pandas' row numbers
    ).sink_csv(sys.stdout.buffer)


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[2]),) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[3]),) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    write_csv(sys.argv[1])
