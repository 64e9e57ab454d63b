"""A daily series, laid out to be looked up by fish and time."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

SHORT_HOLE = 3  # days
SECONDS_A_DAY = 86400
EVERY_RIVER = ""

Gauges = dict[str, dict[str, float]]  # by river, then by local date, as 2021-05-03


class Calendar:
    """One series as a table of gauges by local days, with a value in every place.

    A short hole is interpolated. Any other day takes the nearest value, and is not `covered` if that is far.
    """

    def __init__(self, gauges: Gauges, rivers: list[str], zone: str, times: tuple[float, float]) -> None:
        """`rivers` has each animal's. The table holds at least the days between the two `times`."""
        days = [np.array([date.fromisoformat(day).toordinal() for day in own]) for own in gauges.values()]
        epoch = date(1970, 1, 1).toordinal()
        span = np.concatenate([*days, [epoch + int(times[0]) - 1, epoch + int(times[1]) + 1]]).astype(int)
        self.first, every = date.fromordinal(span.min()), np.arange(span.min(), span.max() + 1)
        clock = ZoneInfo(zone) if zone else UTC
        midnights = [datetime.combine(date.fromordinal(day), time(), clock).timestamp() for day in every[1:]]
        self._midnights = np.array([-np.inf, *midnights, np.inf]) / SECONDS_A_DAY

        # The last row is for a river with no gauge.
        known = [np.array(list(own.values()), float) for own in gauges.values()]
        self.values = np.full((len(gauges) + 1, len(every)), np.concatenate([*known, [0.0]])[0])
        self.covered = np.zeros(self.values.shape, bool)
        for row, (own_days, own) in enumerate(zip(days, known, strict=True)):
            if len(own):
                order = np.argsort(own_days)
                self.values[row], self.covered[row] = _filled(every, own_days[order], own[order])
        rows = {river: row for row, river in enumerate(gauges)}
        self.gauge = np.array([rows.get(river, rows.get(EVERY_RIVER, len(rows))) for river in rivers], int)

    def on(self, fish: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.values[self.gauge[fish], self.day(times)]

    def day(self, times: np.ndarray) -> np.ndarray:
        """The column of each time. Clocks change, so the first guess may be a day out."""
        edges, last = self._midnights, self.values.shape[1] - 1
        guess = np.fmin(np.fmax(times - edges[1] + 1, 0), last).astype(np.intp)
        return np.minimum(guess + (times >= edges[1:][guess]) - (times < edges[guess]), last)

    def date(self, column: int) -> date:
        return self.first + timedelta(int(column))


def _filled(every: np.ndarray, days: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    before = (np.searchsorted(days, every, side="right") - 1).clip(min=0)
    after = np.searchsorted(days, every).clip(max=len(days) - 1)
    nearest = np.where(every - days[before] <= days[after] - every, before, after)
    is_short = days[after] - days[before] <= SHORT_HOLE + 1
    is_inside = (every >= days[0]) & (every <= days[-1])
    filled = np.where(is_short, np.interp(every, days, values), values[nearest])
    return filled, (is_short & is_inside) | (abs(every - days[nearest]) <= 1)
