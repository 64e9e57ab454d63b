"""Periods as [first, last] in microseconds, in order and apart."""

from bisect import bisect_left
from collections.abc import Sequence
from heapq import merge

SECOND = 1_000_000
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
EARLIEST = 631_152_000 * SECOND  # 1990: a clock that reads less has been reset
NEVER = 2**61  # beyond any time, with room to add to it

Periods = Sequence[Sequence[int]]


def touches(periods: Periods, first: int, last: int) -> bool:
    at = bisect_left(periods, first, key=lambda period: period[1])
    return at < len(periods) and periods[at][0] <= last


def joined(*several: Periods) -> list[list[int]]:
    periods: list[list[int]] = []
    for first, last in merge(*several, key=lambda period: period[0]):
        if periods and first <= periods[-1][1]:
            periods[-1][1] = max(last, periods[-1][1])
        else:
            periods.append([first, last])
    return periods


def clipped(periods: Periods, first: int, last: int) -> list[list[int]]:
    return [[max(start, first), min(end, last)] for start, end in periods if start <= last and end >= first]


def without(periods: Periods, gaps: Periods) -> list[list[int]]:
    """What is left of them. Each piece shares its ends with the gaps beside it."""
    left = []
    for first, last in periods:
        for at in range(bisect_left(gaps, first, key=lambda gap: gap[1]), len(gaps)):
            if gaps[at][0] >= last:
                break
            if first < gaps[at][0]:
                left.append([first, gaps[at][0]])
            first = max(first, gaps[at][1])
        if first < last:
            left.append([first, last])
    return left


def lie_within(inner: Periods, outer: Periods) -> bool:
    for first, last in inner:
        at = bisect_left(outer, last, key=lambda period: period[1])
        if at == len(outer) or outer[at][0] > first:
            return False
    return True
