"""A set's estimates side by side. Only each result's `estimates` are read, so any method will do."""

from collections.abc import Iterator
from typing import Any

from apps.survival.engine import AS_HEARD, CAUTION, KEEP
from apps.survival.models import Across, FitSet
from apps.survival.results.tables import QUANTITIES, Row, group_of, place_of, shown
from apps.survival.sensitivity.making import ADJUSTED, LABELS
from smoltweb.common.spreadsheets import csv_lines

COMPARED = ("cumulative_survival", "survival", "route", "route_survival", "detection")
PLACE = ("quantity", "from", "to", "line")
NUMBERS = ("estimate", "lower", "upper", "status", "provisional", "shared", "reason")


def way_names(fit_set: FitSet) -> list[str]:
    names = [member.way for member in fit_set.ways]
    return [names[0], ADJUSTED, *names[1:]] if fit_set.across == Across.PREDATION else names


def side_by_side(fit_set: FitSet) -> list[Row]:
    """A row for each place and kind of fish, with the numbers of each way that has finished."""
    rows: dict[tuple[Any, ...], Row] = {}
    for member in fit_set.ways:
        for estimate in member.fit.result["estimates"] if member.fit.result else ():
            if estimate["quantity"] not in COMPARED or estimate.get("predictive"):
                continue
            heading = {key: estimate[key] for key in (*PLACE, "via", "by") if key in estimate}
            key = (*map(estimate.get, (*PLACE, "via")), *estimate["by"].items())
            ways = rows.setdefault(key, {**heading, "ways": {}})["ways"]
            ways[member.way] = {name: estimate[name] for name in NUMBERS if name in estimate}
            if member.way == AS_HEARD and estimate["quantity"] == "cumulative_survival":
                # With no eaten fish there is nothing to take off.
                ways[ADJUSTED] = ways[AS_HEARD] | estimate.get("adjusted", {"eaten": 0})
    return sorted(rows.values(), key=lambda row: COMPARED.index(row["quantity"]))


def cautions(fit_set: FitSet, rows: list[Row]) -> list[str]:
    """What a reader must know before comparing."""
    found = []
    if fit_set.is_stale:
        found.append(
            "The study's data have changed since these fits. Compare again to bring them up to date."
        )
    for member in fit_set.ways:
        label, job = LABELS[member.way], member.fit.job
        if member.fit.converged is False:
            found.append(f"{label}: the fit did not converge. Do not rely on its numbers.")
        elif member.fit.converged is None and not job.is_active:
            found.append(f"{label}: the fit has no result. {job.error or 'It was cancelled.'}")
    if is_provisional(rows):
        found.append(
            "Some estimates are provisional: fish could still reach a line after its latest download."
        )
    if fit_set.spec.get("unheard") not in (None, KEEP):
        found.append("Fish never heard after release are left out, so survival is not that of fish released.")
        if fit_set.across == Across.PREDATION:
            found.append(
                "With histories cut, a fish eaten before any line heard it is left out too, and is no death."
            )
    if fit_set.across == Across.PREDATION:
        eaten = fit_set.ways[0].screening["eaten_fish"]
        found.append(CAUTION if eaten else "No fish had been marked as eaten, so the three ways agree.")
    return found


def is_provisional(rows: list[Row]) -> bool:
    return any(numbers.get("provisional") for row in rows for numbers in row["ways"].values())


def tables(fit_set: FitSet, rows: list[Row]) -> list[Row]:
    """In words, for the page and the command."""
    found = []
    for quantity in COMPARED:
        own = [row for row in rows if row["quantity"] == quantity]
        ways = [way for way in way_names(fit_set) if any(way in row["ways"] for row in own)]
        if own:
            labels = [LABELS[way] for way in ways]
            found.append(
                {"title": QUANTITIES[quantity], "labels": labels, "rows": [_line(row, ways) for row in own]}
            )
    return found


def _line(row: Row, ways: list[str]) -> Row:
    cells = [shown(row | row["ways"][way]) if way in row["ways"] else None for way in ways]
    notes = {cell["note"] for cell in cells if cell}
    unknown = len(notes) == 1 and not any(cell and cell["median"] for cell in cells)
    for cell in cells:
        if cell and cell.get("eaten") and cell["median"]:
            cell["note"] = ", ".join(filter(None, [f"{cell['eaten']} of {cell['fish']} eaten", cell["note"]]))
    return {"place": place_of(row), "group": group_of(row), "cells": cells, "reason": notes.pop() * unknown}


def side_by_side_csv(fit_set: FitSet) -> Iterator[str]:
    """A line for each estimate and way, which carries what the page would warn of."""
    rows, stale = side_by_side(fit_set), fit_set.is_stale
    fits = {member.way: member.fit for member in fit_set.ways}
    categories = list(dict.fromkeys(name for row in rows for name in row["by"]))
    numbers = ["estimate", "lower", "upper", "status", *["eaten", "fish"] * (AS_HEARD in fits), "reason"]
    is_forked = any("via" in row for row in rows)
    after = ["way", *numbers, "provisional", "converged", "stale", "fit", *["via", "shared"] * is_forked]

    def cells(row: Row, way: str) -> list[object]:
        fit, own = fits[AS_HEARD if way == ADJUSTED else way], row["ways"][way]
        flags = [str(bool(each)).lower() for each in (own.get("provisional"), fit.converged, stale)]
        return [
            *map(row.get, PLACE),
            *map(row["by"].get, categories),
            way,
            *map(own.get, numbers),
            *flags,
            fit.pk,
            *[row.get("via"), str(bool(own.get("shared"))).lower()] * is_forked,
        ]

    header = [f"by_{name}" if name in (*PLACE, *after) else name for name in categories]
    return csv_lines([*PLACE, *header, *after], (cells(row, way) for row in rows for way in row["ways"]))
