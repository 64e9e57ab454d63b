"""When real fish reached each line of their studies, read in place from the test data."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

DATA = Path(os.environ.get("SMOLTWEB_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data")
MICROSECONDS_A_DAY = 86_400e6
FEWEST_FISH = 15  # to resample

SACRAMENTO = ("Abv_WoodsonBr", "GCID_blw", "Blw_IrvineFinch", "ButteBr", "AbvTisdale", "TowerBridge")


@dataclass(frozen=True)
class RealStudy:
    """Fish that went one way down one river."""

    name: str
    source: str  # studies of one source are different years or ways of one river
    places: tuple[str, ...]  # the release site, then the lines
    times: np.ndarray  # fish by places, in days since 1970 began; NaN where it was not heard

    @property
    def travel(self) -> np.ndarray:
        """Fish by reaches, in days from one arrival to the next; NaN unless heard at both, in order."""
        days = np.diff(self.times, axis=1)
        return np.where(days > 0, days, np.nan)


@cache
def real_studies() -> tuple[RealStudy, ...]:
    if not DATA.is_dir():
        raise FileNotFoundError(f"Real travel times need the test data, and there are none at {DATA}.")
    return (*_delta(), *_columbia(), *_river_bush(), _sacramento())


@dataclass(frozen=True)
class Stretch:
    """Reaches that follow one another in a real study."""

    ranks: np.ndarray  # the fish that were timed in all of them, by reaches
    logs: tuple[np.ndarray, ...]  # of the travel times of every fish timed in a reach, over their median

    def resample(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Multiples of the medians. A fish has the ranks, and so the pace, of one real fish."""
        ranks = self.ranks[random.integers(len(self.ranks), size=count)]
        shares = (ranks + random.random(ranks.shape)) / len(self.ranks)
        return np.exp([np.quantile(*reach) for reach in zip(self.logs, shares.T, strict=True)]).T


def real_river(reaches: int, random: np.random.Generator) -> tuple[Stretch, ...]:
    """No study has enough fish in five reaches, so stretches are joined, with each source as likely."""
    sources, found = _stretches(), []
    while reaches:
        studies = sources[random.integers(len(sources))]
        whole = studies[random.integers(len(studies))]
        first = random.integers(max(0, len(whole.logs) - reaches) + 1)
        found.append(Stretch(whole.ranks[:, first : first + reaches], whole.logs[first : first + reaches]))
        reaches -= len(found[-1].logs)
    return tuple(found)


@cache
def _stretches() -> list[list[Stretch]]:
    """By source, one for each study. Lower reaches are left off until enough fish were timed in all."""
    sources: dict[str, list[Stretch]] = {}
    for study in real_studies():
        logs = np.log(study.travel[:, np.isfinite(study.travel).sum(axis=0) >= FEWEST_FISH])
        while (whole := np.isfinite(logs).all(axis=1)).sum() < FEWEST_FISH and logs.size:
            logs = logs[:, :-1]
        if logs.size:
            timed = tuple(each[np.isfinite(each)] - np.nanmedian(each) for each in logs.T)
            sources.setdefault(study.source, []).append(Stretch(logs[whole].argsort(0).argsort(0), timed))
    return list(sources.values())


def _days(column: str, layout: str | None = None) -> pl.Expr:
    return pl.col(column).str.to_datetime(layout, time_unit="us").cast(pl.Int64) / MICROSECONDS_A_DAY


def _study(name: str, source: str, hits: pl.DataFrame, lines: tuple[str, ...]) -> RealStudy:
    """From rows of `fish`, `release`, `line` and `time`."""
    first = (pl.col("time").filter(pl.col("line") == line).min().alias(line) for line in lines)
    table = hits.group_by("fish").agg(pl.col("release").first(), *first).sort("fish")
    return RealStudy(name, source, ("release", *lines), table.drop("fish").to_numpy())


def _delta() -> list[RealStudy]:
    """A study for each winter and way. The releases of December 2009 have dates only, so no release time."""
    table = pl.read_csv(DATA / "programmes/delta/delta_late_fall_2006_2009.csv", infer_schema=False)
    ways = {
        "Sacramento": ("RDt", "FreeportDt", "J2Dt", "RioVistaDT", "ChippsDt"),
        "Georgiana": ("RDt", "LowerMokDt", "ChippsDt"),
    }
    table = table.with_columns(_days(column, "%d%b%Y:%H:%M:%S") for column in set().union(*ways.values()))
    table = table.with_columns(
        winter=(1970 + (pl.col("RDt") - 180) // 365.25).cast(int),
        way=pl.col("Rsite").replace_strict({"GeorgianaSlough": "Georgiana"}, default="Sacramento"),
        RDt=pl.when(pl.col("RDt") % 1 > 1e-6).then("RDt"),
    )
    return [
        RealStudy(f"Delta {way} {winter}", f"Delta {way}", ways[way], fish.select(ways[way]).to_numpy())
        for (way, winter), fish in sorted(table.partition_by("way", "winter", as_dict=True).items())
    ]


def _columbia() -> list[RealStudy]:
    def read(name: str, file: str, lines: tuple[str, ...]) -> RealStudy:
        columns = ["group", "lot", "fish", "activation", "release", "line", "code", "time"]
        path = DATA / "programmes/columbia" / file
        rows = pl.read_csv(path, has_header=False, new_columns=columns, infer_schema=False)
        rows = rows.filter(pl.col("group") == pl.col("group").first(), pl.col("code") != "0")
        return _study(name, name, rows.with_columns(_days("release"), _days("time")), lines)

    return [
        read("McNary", "mcnary2014_detections_with_removals.csv", ("Site.1", "Site.2", "Site.3", "Site.4")),
        read("Rock Island", "rock_island2021_paired.csv", ("CBAR", "SLND")),
    ]


def _river_bush() -> list[RealStudy]:
    """Only fish released at the top have a release time. The two years name the same lines differently."""
    studies = []
    for year, lines in ((2014, ("A2", "A3", "A4")), (2018, ("A3", "A4", "A5"))):
        folder = DATA / "studies" / f"river_bush_{year}"
        stations, deployments, fish = (
            pl.read_csv(folder / f"{name}.csv", infer_schema=False)
            for name in ("spatial", "deployments", "biometrics")
        )
        hits = pl.concat(
            map(_bush_hits, sorted(folder.glob("detections*.gz")) or folder.glob("detections/*"))
        )
        hits = hits.join(deployments.join(stations, on="Station.name"), on="Receiver").join(fish, on="Signal")
        hits = hits.select(
            fish="Signal",
            line="Array",
            time="time",
            release=_days("Release.date") - 1 / 24,
            site="Release.site",
        )  # the sheet is in summer time
        hits = hits.filter(pl.col("time") > pl.col("release"))
        hits = hits.with_columns(release=pl.when(pl.col("site") == "Cross").then("release"))
        studies.append(_study(f"River Bush {year}", "River Bush", hits, lines))
    return studies


def _bush_hits(path: Path) -> pl.DataFrame:
    rows = pl.read_csv(path, infer_schema=False, truncate_ragged_lines=True)
    signal = "Signal" if "Signal" in rows.columns else "Transmitter"
    time = next(name for name in rows.columns if "time" in name.lower())
    numbers = (pl.col(name).str.extract(r"(\d+)$") for name in ("Receiver", signal))
    return rows.select(*numbers, time=_days(time)).rename({signal: "Signal"})


def _sacramento() -> RealStudy:
    """Both of CalFishTrack's studies. Their releases are 11 km apart, and their times are UTC-8."""
    paths = sorted((DATA / "programmes/calfishtrack").glob("*_detections.csv"))
    rows = pl.concat(
        pl.read_csv(path, infer_schema=False).select(
            fish="FishID",
            line="GEN",
            time=_days("first_time"),
            release=_days("Rel_date", "%m/%d/%Y %H:%M:%S"),
        )
        for path in paths
    )
    return _study("CalFishTrack", "CalFishTrack", rows, SACRAMENTO)
