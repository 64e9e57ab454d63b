"""How two sets of a study's data differ in when the lines listened."""

from bisect import bisect_right
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from apps.survival.engine import FitData, Spell
from smoltweb.common.text import counted


def listening_differences(then: FitData, now: FitData) -> list[str]:
    """None for a fit that froze no listening."""
    zone = ZoneInfo(now.zone or "UTC")

    def said(day: float) -> str:
        seconds = round(timedelta(days=day).total_seconds())
        return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M %Z}"

    found = []
    if then.zone and then.zone != now.zone:
        found.append(f"The time zone: {then.zone} → {now.zone}.")
    for line in (line for line in now.lines if line in then.listening):
        found += [
            f"{line} from {said(start)} to {said(end)}: {_listening(old)} → {_listening(new)}."
            for start, end, old, new in _changes(then.listening[line], now.listening[line])
        ]
        if (since := now.awaited.get(line)) != then.awaited.get(line):
            awaits = (
                "no longer awaits a download" if since is None else f"awaits a download from {said(since)}"
            )
            found.append(f"{line} {awaits}.")
    return found


def _changes(old: tuple[Spell, ...], new: tuple[Spell, ...]) -> list[tuple[float, float, int, int]]:
    """Each time in which they differ, with the stations that listened by each."""
    edges = sorted({time for spell in (*old, *new) for time in (spell.start, spell.end)})
    counts = ((start, end, _stations(old, start), _stations(new, start)) for start, end in pairwise(edges))
    return [each for each in counts if each[2] != each[3]]


def _stations(spells: tuple[Spell, ...], time: float) -> int:
    index = bisect_right(spells, time, key=lambda spell: spell.end)
    return spells[index].receivers if index < len(spells) and spells[index].start <= time else 0


def _listening(stations: int) -> str:
    return f"{counted(stations, 'station')} listening" if stations else "not listening"
