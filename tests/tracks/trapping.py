"""A simulated season with a trap at B, taken through the real capture histories."""

import numpy as np

from apps.studies.fates import Fate
from tests.tracks.fieldwork import day, fish, histories, reaches

SURVIVAL = {"A": 0.9, "B": 0.8, "C": 0.85, "D": 0.8, "E": 0.95}
DETECTION, TAKEN = 0.7, 0.25
TO_D = 0.9 * 0.8 * 0.85 * 0.8


def trapped(count, takes_missed=False, deaf=(0, 0), fate=Fate.REMOVED, at="B", seed=1, **more):
    """The trap takes a quarter of those that B heard, or of all. B hears none between the days in `deaf`."""
    random, released, heard = np.random.default_rng(seed), [], {}
    for number in range(count):
        start = time = number % 20
        name, recovery = f"f{number}", {}
        heard[name] = {}
        for line, survival in SURVIVAL.items():
            time += random.lognormal(0.5, 0.4)
            if random.random() > survival:
                break
            is_heard = random.random() < DETECTION and not (line == "B" and deaf[0] <= time < deaf[1])
            if is_heard:
                heard[name][line] = time
            if line == "B" and (is_heard or takes_missed) and random.random() < TAKEN:
                recovery = {"recovered_time": day(time + 0.1), "fate": fate, "recovered_at": at}
                break
        released.append(fish(name, released=start, **recovery))
    return histories(released, heard, reaches("Top A B C D E"), **more)


def closed_form(result):
    """Survival into each line but the last, by the Cormack-Jolly-Seber estimates with losses on capture."""
    found, heard_again = [], np.mean([bool(each.heard) for each in result.fish])
    for at, line in enumerate("ABCD"):
        marks = [
            (line in each.heard, not {*"ABCDE"[at + 1 :]}.isdisjoint(each.heard), each)
            for each in result.fish
        ]
        let_go = [later for here, later, each in marks if here and (later or not each.removed)]
        m, z = sum(here for here, _, _ in marks), sum(later and not here for here, later, _ in marks)
        share = m / (m + z)
        found.append(heard_again * (share + (1 - share) / np.mean(let_go)))
        heard_again = np.mean(let_go)
    return found
