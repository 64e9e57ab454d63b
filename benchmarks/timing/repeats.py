"""Options that choose simulated seasons, and many fits of them in several processes."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice, product
from multiprocessing import get_context
from typing import Any, TypeVar
from zlib import crc32

from benchmarks.fits.real_times import DATA
from benchmarks.fits.seasons import FAMILIES, SHORT_REACHES, Season, Simulated, simulate

T = TypeVar("T")

RIVERS: dict[str, dict[str, Any]] = {
    "chain": {},
    "pace": {"pace": 0.5},
    "later faster": {"later_faster": 0.2},
    "years": {"years": 3},
    "two sites": {"second_site": True},
    "fork": {"fork": 0.35},
    "short reaches": {"medians": SHORT_REACHES},
}


@dataclass(frozen=True)
class Case:
    name: str
    river: str
    season: Season
    method: str

    def __str__(self) -> str:
        return f"{self.name}, {self.river}, {self.season.family}, {self.season.fish} fish, {self.method}"

    def simulate(self, repeat: int, series: bool = False) -> Simulated:
        """Both methods get the same fish."""
        return simulate(self.season, crc32(f"{replace(self, method='')} {repeat}".encode()), series)


def options(
    about: str | None, seasons: Sequence[str], fish: list[int], families: Sequence[str]
) -> ArgumentParser:
    parser, methods = ArgumentParser(description=about), ("ml", "bayes")
    families = [each for each in families if each != "real" or DATA.is_dir()]
    parser.add_argument("--repeats", type=int, default=10, help="Simulations of each case.")
    parser.add_argument("--first", type=int, default=0, help="The first repeat's number, for other fish.")
    parser.add_argument("--seasons", nargs="+", choices=seasons, default=seasons)
    parser.add_argument("--rivers", nargs="+", choices=list(RIVERS), default=["chain"])
    parser.add_argument("--fish", nargs="+", type=int, default=fish)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=families)
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--processes", type=int, default=1)
    return parser


def repeated(
    work: Callable[[Case, int], T], chosen: Namespace, seasons: dict[str, Season]
) -> Iterator[tuple[Case, list[T]]]:
    """Each case as soon as its repeats are done."""
    cases = [
        Case(name, river, replace(seasons[name], fish=fish, family=family, **RIVERS[river]), method)
        for method, river, fish, family, name in product(
            chosen.methods, chosen.rivers, chosen.fish, chosen.families, chosen.seasons
        )
    ]
    tasks = list(zip(*product(cases, range(chosen.first, chosen.first + chosen.repeats)), strict=True))
    pool = ProcessPoolExecutor(chosen.processes, get_context("spawn"))
    try:
        results = pool.map(work, *tasks) if chosen.processes > 1 else map(work, *tasks)
        for case in cases:
            yield case, list(islice(results, chosen.repeats))
    finally:
        pool.shutdown(cancel_futures=True)
