"""Values that break parsers, databases and arithmetic, and that random generation seldom reaches."""

import math

WHOLE = [0, -1, 2**31, 2**63 - 1, 2**63, -(10**30), 10**400]
FRACTIONS = [math.nan, math.inf, "NaN", "-Infinity", 1e308, -1e308, 5e-324, 10**400]
TIMES = ["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "0001-01-01", "9999-12-31", "2020-02-30"]
TEXT = ["", " ", "a\x00b", "a\ud800", "²", "9" * 5000]
OTHER_TYPES = [None, True, [], [[None]], {"a\x00": "\ud800"}, {"a": 10**400}]
CURSORS = ["1_1", "9" * 18 + "_" + "9" * 18 + "_-" + "9" * 18, "١_١_١"]  # noqa: RUF001
TIME_NAMES = ("start", "end", "since", "until", "_from", "_before", "date", "time")


def values_for(name, schema):
    kind = schema.get("type")
    if kind == "integer":
        return [*WHOLE, "²"]
    if kind == "number":
        return FRACTIONS
    if kind == "array":
        return [[value] for value in values_for(name, schema.get("items", {}))]
    if name == "cursor":
        return CURSORS + TEXT
    return TEXT + TIMES if name.endswith(TIME_NAMES) else TEXT


def altered(value):
    """Copies of a nested value, each with one part of it made awkward."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from ({**value, name: each} for each in [*TEXT, *OTHER_TYPES, 10**400, *altered(part)])
