"""Lone hits, true and false, and tags that lie on the bottom."""

from datetime import timedelta
from random import Random

from apps.demo.records import SimulatedStudy
from apps.demo.truth import DeadTag, Hit

FURTHEST_DRIFT_KM = 10
LYING_DAYS = (14, 70)  # until silt covers it, unless its battery or the season ends first
AUDIBLE_DAYS = (0.2, 1)  # their share, from a tag at the edge of range to one beside the receiver
DEAD_TAG_PINGS = (1, 20)


def add_lone_hits(study: SimulatedStudy, share: float, random: Random) -> None:
    """Cut passages to one ping: the fastest fish's at twice the stated rate, and the slowest's never."""
    passages = sorted(study.passages, key=lambda each: -each.slowness)
    for rank, passage in enumerate(passages):
        if random.random() < 2 * share * (rank + 0.5) / len(passages):
            del passage.burst.times[1:]
            study.truth.lone_hits.append(Hit(passage.fish_id, passage.line, passage.burst.times[0]))


def add_dead_tags(study: SimulatedStudy, share: float, random: Random) -> None:
    """It sinks at the last line that the fish passed, or drifts to the next if that is near."""
    for death in study.deaths:
        smolt, reach = death.smolt, study.layout.reach_from[death.place]
        places = [death.place, *([reach.end] if reach.km <= FURTHEST_DRIFT_KM else [])]
        logs = [log for place in places for log in study.listening(place, smolt.release_time.year)]
        if random.random() >= share or not logs or smolt.fish_id in study.truth.eaten:
            continue
        log, audible = random.choice(logs), random.uniform(*AUDIBLE_DAYS)
        drifted = log.line != death.place
        start = death.time + timedelta(days=random.uniform(1, 3) if drifted else 0.05)
        end = min(start + timedelta(days=random.uniform(*LYING_DAYS)), smolt.tag_end, log.end)
        days = [day for day in range((end - start).days) if not day or random.random() < audible]
        for day in days:
            for _ in range(random.randint(1, 3)):
                log.hear(smolt.code, start + timedelta(days=day + random.random()), DEAD_TAG_PINGS, random)
        if days:
            study.truth.dead_tags[smolt.fish_id] = DeadTag(log.line, start, end, drifted)


def add_false_hits(study: SimulatedStudy, share: float, random: Random) -> None:
    """One hit of a smolt's code in its year, wherever the smolt is and whether or not it lives.

    Half are collisions, so they come where and when another tag is heard. Half are noise, at any time.
    """
    for year in study.layout.years:
        logs = [log for log in study.logs if log.start.year == year]
        busy = [(log, burst) for log in logs for burst in log.bursts if burst.times]
        for smolt in study.animals:
            if smolt.is_predator or smolt.release_time.year != year or random.random() >= share:
                continue
            if random.random() < 0.5:
                log, burst = random.choice([each for each in busy if each[1].code != smolt.code])
                time = random.choice(burst.times)
            else:
                log = random.choice(logs)
                time = log.start + (log.end - log.start) * random.random()
            (heard,) = log.hear(smolt.code, time, (1, 1), random).times
            study.truth.false_hits.append(Hit(smolt.fish_id, log.line, heard))
