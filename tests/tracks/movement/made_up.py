"""Cohorts without a database. Times are days after 1 May 2014."""

from datetime import UTC
from itertools import pairwise
from random import Random

from apps.tracks.rules.fieldwork import Fieldwork, Hearing
from apps.tracks.rules.histories.capture import capture_histories
from apps.tracks.rules.movement.cohorts import Choice, Cohorts
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.tracks import Track, Visit
from smoltweb.common.times import to_microseconds
from tests.tracks.fieldwork import day, deployed, fish, reaches


def smolt(fish_id, river="Bush", year="2014", group="Wild", mm=None, **more):
    covariates = {"river": river, "year": year, "release_group": group}
    return fish(fish_id, river=river, covariates=covariates | ({"fork_length_mm": mm} if mm else {}), **more)


def cohorts(heard, released=None, network=None, choice=None, zone=UTC, silent=(), **more):
    """`heard` gives, by fish and line, a day or the first and last days."""
    network = network or reaches("Top A B C")
    lines = [*dict.fromkeys(reach.end for reach in network)]
    more.setdefault("deployments", [deployed(line) for line in lines if line not in silent])
    fieldwork = Fieldwork(
        lines=lines,
        reaches=network,
        fish=[smolt(name) for name in heard] if released is None else released,
        hearings={
            name: {
                line: Hearing(*map(day, days if isinstance(days, tuple) else (days, days)))
                for line, days in own.items()
            }
            for name, own in heard.items()
        },
        **more,
    )
    tracks = {
        each.fish_id: Track(
            each,
            [Visit(line, to_microseconds(at.first), to_microseconds(at.last)) for line, at in own.items()],
        )
        for each in fieldwork.fish
        if (own := fieldwork.hearings.get(each.fish_id))
    }
    return Cohorts(capture_histories(fieldwork), fieldwork, tracks, zone, choice or Choice())


def large_study(choice=None):
    """10,080 simulated fish: 4 rivers by 14 years, on 20 reaches of which 8 are shared."""
    random, rivers, sea = Random(1), ["Alder", "Birch", "Cedar", "Larch"], [f"Sea {n}" for n in range(1, 10)]
    ways = {river: [f"{river} Pool", f"{river} Weir", f"{river} Tide", *sea] for river in rivers}
    network = [
        ReachRecord(*pair, 20) for pair in dict.fromkeys(p for w in ways.values() for p in pairwise(w))
    ]
    released, heard = [], {}
    for number in range(10_080):
        river, year = rivers[number % 4], number // 4 % 14
        when = 365.25 * year + number // 56 % 10
        name, length = str(number), round(random.gauss(150 - year / 2, 9))
        released.append(smolt(name, river, str(2014 + year), mm=length, site=ways[river][0], released=when))
        heard[name] = {}
        for line in ways[river][1:]:
            when += random.lognormvariate(0.2 * (number % 4), 0.5)
            if random.random() < 0.6:
                heard[name][line] = when, when + random.expovariate(30)
    lines = [*dict.fromkeys(reach.end for reach in network)]
    seasons = [(line, 365.25 * year) for line in lines for year in range(14)]
    return cohorts(
        heard,
        released,
        network,
        choice,
        deployments=[deployed(line, start - 9, start + 150, start + 150) for line, start in seasons],
        positions={line: [(48, -5)] for line in lines},
    )
