"""Simulated VUE exports: fish pass a river's receivers in bursts of pings, among strays and collisions."""

import codecs
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

FISH, RECEIVERS, FOREIGN_TAGS = 2000, 60, 300
PINGS_PER_VISIT, SECONDS_BETWEEN_PINGS = 25, 45
FALSE_SHARE, REPEATED_SHARE = 0.002, 0.01
START, SEASON_SECONDS = 1_588_291_200, 150 * 86_400  # from 1 May 2020
ROWS_AT_ONCE = 1_000_000
HEADER = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,"
    "Sensor Value,Sensor Unit,Station Name,Latitude,Longitude"
)


@dataclass(frozen=True)
class Simulated:
    path: Path
    rows: int
    distinct: int


def write_sheets(folder: Path) -> list[Path]:
    """Some fish are heard before their release, and some after a receiver's recovery."""
    sheets = {
        "fish_id,tag,river,release_site,release_time": [
            f"F{n},{_space(n)}-{n},Simulated,Trap,2020-05-{1 + n % 20:02} 12:00" for n in range(1, FISH + 1)
        ],
        "station,line": [f"S{n},L{n // 6}" for n in range(RECEIVERS)],
        "receiver,station,start,end": [
            f"{100_000 + n},S{n},2020-04-20 08:00,2020-09-{10 + n % 20} 08:00" for n in range(RECEIVERS)
        ],
    }
    paths = [folder / f"{name}.csv" for name in ("fish", "stations", "deployments")]
    for path, (header, rows) in zip(paths, sheets.items(), strict=True):
        path.write_text("\n".join([header, *rows]))
    return paths


def _space(number: int) -> str:
    return "A69-1303" if number % 5 else "A69-9006"  # one tag in five has a sensor


def write_vue(path: Path, rows: int, seed: int, receivers: int = RECEIVERS) -> Simulated:
    """As VUE writes it: in order of time, with a byte-order mark, CRLF, and short rows where it can."""
    random, distinct = np.random.default_rng(seed), 0
    parts = -(-rows // ROWS_AT_ONCE)
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 + f"{HEADER}\r\n".encode())
        for part in range(parts):
            count, seconds = min(ROWS_AT_ONCE, rows - part * ROWS_AT_ONCE), SEASON_SECONDS // parts
            pings = _pings(random, count, START + part * seconds, seconds, receivers)
            distinct += pings.n_unique(["time", "receiver", "number"])
            _lines(pings).write_csv(file, include_header=False, quote_style="never", line_terminator="\r\n")
    return Simulated(path, rows, distinct)


def _pings(random: np.random.Generator, count: int, start: int, seconds: int, receivers: int) -> pl.DataFrame:
    visit, ping = np.divmod(np.arange(count), PINGS_PER_VISIT)
    visits = visit[-1] + 1
    arrival = random.integers(0, seconds - (PINGS_PER_VISIT + 1) * SECONDS_BETWEEN_PINGS, visits)
    number = random.integers(1, FISH + FOREIGN_TAGS + 1, visits)[visit]
    pings = pl.DataFrame(
        {
            "time": start + arrival[visit] + ping * SECONDS_BETWEEN_PINGS + random.integers(0, 30, count),
            "receiver": 100_000 + random.integers(0, receivers, visits)[visit],
            "number": np.where(random.random(count) < FALSE_SHARE, random.integers(1, 65_536, count), number),
            "depth": random.gamma(2, 2, count).round(2),
        }
    )
    repeats = int(count * REPEATED_SHARE)
    return pl.concat([pings.head(count - repeats), pings.head(repeats)]).sort("time")


def _lines(pings: pl.DataFrame) -> pl.DataFrame:
    time = pl.from_epoch("time").dt.strftime("%Y-%m-%d %H:%M:%S")
    return pings.select(
        pl.when(pl.col("number") % 5 == 0)
        .then(pl.format("{},VR2W-{},A69-9006-{},,,{},m", time, "receiver", "number", "depth"))
        .otherwise(pl.format("{},VR2W-{},A69-1303-{}", time, "receiver", "number"))
    )


def saved_again(vue: Path) -> dict[str, Path]:
    """The same detections as other programs write them."""
    table = pl.read_csv(vue, infer_schema=False)
    paths = {
        label: vue.with_name(f"again_{at}.csv")
        for at, label in enumerate(["UTF-16", "day-first dates", "35 quoted columns"])
    }
    wide, day_first, quoted = paths.values()
    wide.write_bytes(vue.read_bytes().decode("utf-8-sig").encode("utf-16"))
    times = pl.first().str.to_datetime().dt.strftime("%d/%m/%Y %H:%M:%S")
    table.with_columns(times).write_csv(day_first, separator=";")
    more = {f"note_{at}": pl.lit(f"Simulated, {at}") for at in range(25)}
    table.with_columns(**more).write_csv(quoted, quote_style="always", null_value="NA")
    return paths
