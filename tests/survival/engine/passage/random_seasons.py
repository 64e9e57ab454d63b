"""Small random rivers with gaps and dying tags, and the chance of a leg by brute force."""

from datetime import date, timedelta
from itertools import pairwise, product

import numpy as np

from apps.survival.engine import Animal, FitData, Spell, TagTest
from apps.tracks.rules.records import ReachRecord
from tests.survival.engine.forks.rivers import lines_of, paths

DAY_ZERO = 18750
RIVERS = [
    [("R", "A"), ("A", "B"), ("B", "C"), ("C", "D")],
    [("R", "A"), ("A", "B"), ("A", "C"), ("B", "D"), ("C", "D")],
    [("R", "A"), ("R", "B"), ("A", "B"), ("B", "C")],
    [("R", "A"), ("A", "B"), ("B", "C"), ("A", "D")],
]


def random_season(seed, fish=40):
    random = np.random.default_rng(seed)
    reaches = RIVERS[seed % len(RIVERS)]
    lines, listening = lines_of(reaches), {}
    for line in lines:
        edges = DAY_ZERO + np.array([-1, *np.sort(random.uniform(2, 14, 3)), random.uniform(14, 25)])
        receivers = random.permutation([0, 1, 2, 2])
        listening[line] = tuple(
            Spell(*span, int(count)) for span, count in zip(pairwise(edges), receivers, strict=True) if count
        )
    animals = []
    for index in range(fish):
        site, released, days, arrivals = "RA"[index % 4 == 0], DAY_ZERO + random.uniform(0, 5), 0, {}
        ways = paths(reaches, site)
        for _, line in ways[random.integers(len(ways))][: random.integers(5)]:
            days += random.lognormal(0.5, 0.6)
            if random.random() < 0.6:
                arrivals[line] = days
        history = "".join(
            "1" if each in arrivals else "." if random.random() < 0.05 else "0" for each in lines
        )
        animals.append(
            Animal(
                *(f"F{index}", site, history, {"length": float(index % 3)}),
                freq=1 + index % 2,
                arrivals=arrivals,
                release_time=released,
                tag_age=random.uniform(0, 2),
                rated_life=8.0,
            )
        )
    days = [date(1970, 1, 1) + timedelta(DAY_ZERO + day) for day in range(-2, 200)]
    return FitData(
        lines,
        tuple(ReachRecord(*each) for each in reaches),
        tuple(animals),
        listening=listening,
        tag_tests=tuple(TagTest(life) for life in 12 * random.weibull(4, 30)) if seed % 3 else (),
        zone="UTC",
        series={"flow_at_entry": {"": {day.isoformat(): random.normal() for day in days}}},
    )


def hearing(spells, start, end, power, usual):
    """The share of this time in which a line listened, and how well it then heard."""
    overlaps = [(max(min(end, each.end) - max(start, each.start), 0), each.receivers) for each in spells]
    on = sum(length for length, _ in overlaps)
    logs = sum(length * np.log(min(receivers / usual, 1)) for length, receivers in overlaps)
    return on / (end - start), np.exp(power * logs / on) if on else 1.0


def leg_by_brute_force(joint, at, leg, pace, chance):
    """`chance(component, reach, time)` is a probability. A line's listening is left out where it did hear."""
    cohort, river, grid = joint.cohort, joint.river, joint.cohort.grid
    legs, data, names = cohort.legs, cohort.data, river.places
    pairs = [(each.start, each.end) for each in data.reaches]
    start, history = joint.time[joint.start[leg]], data.animals[legs.fish[leg]].history
    working, moves = at.working[cohort.tags.kind[leg]], grid.transitions(at.masses)

    def line_at(place, bin_):
        if history[data.lines.index(names[place])] == ".":
            return 0, 1
        heard = (legs.time + legs.days)[legs.end == place]
        spells = data.listening[names[place]]
        times = heard if len(heard) else [np.median(cohort.entries.time)]
        counts = [
            [spells[0], *(each for each in spells if each.start <= time)][-1].receivers for time in times
        ]
        usual = np.quantile(counts, 0.9, method="higher")
        return hearing(spells, *start + grid.edges[bin_ : bin_ + 2], at.power[place], usual)

    routes = {
        tuple(path[:count])
        for path in paths(pairs, names[legs.start[leg]])
        for count in range(1, len(path) + 1)
    }
    is_tail, total, known = legs.end[leg] < 0, 0, {}
    for route in (each for each in routes if is_tail or each[-1][1] == names[legs.end[leg]]):
        for bins in product(range(grid.size), repeat=len(route)):
            if list(bins) != sorted(bins) or not (is_tail or bins[-1] == joint.bin[leg]):
                continue
            weight, time = 1, legs.time[leg]
            for step, (pair, bin_) in enumerate(zip(route, bins, strict=True)):
                reach, place = pairs.index(pair), river.number[pair[1]]
                way = cohort.index[reach, bool(legs.is_release[leg] and not step)]
                weight *= moves[way, pace, bins[step - 1], bin_] if step else at.masses[way, pace, bin_]
                weight *= chance("route", way, time) * chance("survival", way, time)
                time = start + grid.middles[bin_]
                on, strength = known.get((place, bin_)) or known.setdefault(
                    (place, bin_), line_at(place, bin_)
                )
                if step < len(route) - 1:
                    weight *= 1 - chance("detection", way, time) * on * strength
                elif is_tail:
                    weight *= chance("detection", way, time) * on * strength * working[bin_]
                else:
                    weight *= chance("detection", way, legs.time[leg] + legs.days[leg]) * strength
            total += weight
    return 1 - total if is_tail else total
