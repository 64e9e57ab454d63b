"""A study's tables of migration, as the page, the API and the command hand them out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.http import HttpResponse

from apps.studies.models import Study
from apps.tracks.movement.figures.curves import arrival_curves, length_curves
from apps.tracks.movement.figures.hours import hours_of_day
from apps.tracks.movement.figures.parts import MOST_COLUMNS, PANEL_PX, Sheet, TooMany, words_only
from apps.tracks.movement.figures.ranges import Measure, ranges
from apps.tracks.movement.figures.timeline import timeline
from apps.tracks.passages.exports import attachment
from apps.tracks.passages.histories import answer
from apps.tracks.passages.screened import Screened
from apps.tracks.rules.movement.cohorts import CATEGORIES, Choice, Cohorts
from apps.tracks.rules.movement.lengths import lengths_table
from apps.tracks.rules.movement.lines import arrivals_table, residence_table, time_of_day_table
from apps.tracks.rules.movement.receivers import receivers_table
from apps.tracks.rules.movement.table import Table
from apps.tracks.rules.movement.travel import speed_table, travel_time_table
from apps.tracks.rules.travel_times import CLOCK_STARTS
from smoltweb.common.errors import Refusal
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.common.times import utc_text
from smoltweb.drawing.canvas import MUTED, Figure


@dataclass(frozen=True)
class Topic:
    title: str
    caption: str  # of the figure
    tabulate: Callable[[Cohorts], Table]
    draw: Callable[[Table, Sheet], Figure]


_RANGE = "Dots are medians, and lines run from the 5th to the 95th percentile."
TOPICS = {
    "travel_time": Topic("Travel time", _RANGE, travel_time_table, ranges(Measure("days", "Travel time", 1))),
    "speed": Topic("Speed", _RANGE, speed_table, ranges(Measure("km_per_day", "km a day"))),
    "residence": Topic("Residence", _RANGE, residence_table, ranges(Measure("hours", "Residence", 1 / 24))),
    "arrivals": Topic(
        "Arrivals",
        "Of the fish that a line heard, the share that had come by each date.",
        arrivals_table,
        arrival_curves,
    ),
    "time_of_day": Topic(
        "Time of day",
        "Bars are first detections and dots are last ones. Night is grey, and fades where the dates differ.",
        time_of_day_table,
        hours_of_day,
    ),
    "lengths": Topic(
        "Lengths", "Each curve is the share of fish up to that length.", lengths_table, length_curves
    ),
    "receivers": Topic("Receivers", "Who listened when, by line and station.", receivers_table, timeline),
}
FIRST_TOPIC = next(iter(TOPICS))


def read_choice(query: Mapping[str, Sequence[str]]) -> Choice:
    """From an address or a command, where each name may come several times."""
    by = Choice.by
    if "by" in query:
        asked = {name.strip() for names in query["by"] for name in names.split(",")} - {"", "none"}
        if unknown := sorted(asked - CATEGORIES.keys()):
            raise Refusal(f'Fish cannot be grouped by "{unknown[0]}". Use {", ".join(CATEGORIES)} or none.')
        by = tuple(name for name in CATEGORIES if name in asked)
    start = [Choice.travel_time, *filter(None, query.get("travel_time", ()))][-1]
    if start not in CLOCK_STARTS:
        raise Refusal(f'travel_time is "{start}", but it must be {" or ".join(CLOCK_STARTS)}.')
    only = {name: levels for name in CATEGORIES if (levels := tuple(filter(None, query.get(name, ()))))}
    return Choice(by, only, start)


class Migration:
    def __init__(self, study: Study, name: str, query: Mapping[str, Sequence[str]]) -> None:
        if name not in TOPICS:
            raise Refusal(f'There is no table "{name}". The tables are: {", ".join(TOPICS)}.')
        self.study, self.name, self.topic, self.choice = study, name, TOPICS[name], read_choice(query)
        question = "migration", name, study.timezone, repr(self.choice)
        self.cohorts, self.table, self.notes = answer(study, question, self._tabulate)

    def _tabulate(self, screened: Screened) -> tuple[Cohorts, Table, list[str]]:
        cohorts = Cohorts(
            screened.histories, screened.fieldwork, screened.tracks, self.study.zone, self.choice
        )
        table = self.topic.tabulate(cohorts)
        return cohorts, table, table.notes + ([] if self.name == "receivers" else cohorts.notes())

    def as_json(self) -> dict[str, Any]:
        keys = [column.key for column in self.table.columns]
        return {
            "name": self.name,
            "by": list(self.choice.by),
            "travel_time": self.choice.travel_time,
            "columns": keys,
            "rows": [{key: _plain(row[key]) for key in keys} for row in self.table.rows],
            "notes": self.notes,
            "empty": self.table.empty or None,
        }

    def csv_lines(self) -> Iterator[str]:
        table = self.as_json()
        return csv_lines(table["columns"], (row.values() for row in table["rows"]))

    def csv_download(self) -> HttpResponse:
        return attachment(self.csv_lines(), "text/csv", self.study.slug, f"{self.name}.csv")

    def figure(self, columns: int = MOST_COLUMNS, width: int | None = None) -> dict[str, Any]:
        columns = min(columns, max(width // PANEL_PX, 1)) if width else columns
        return draw(self.topic, self.table, Sheet(self.study.zone, columns, width), self.study.simulated)


def draw(topic: Topic, table: Table, sheet: Sheet, simulated: bool = False) -> dict[str, Any]:
    try:
        figure = words_only(table.empty) if table.empty else topic.draw(table, sheet)
    except TooMany as reason:
        figure = words_only(str(reason))
    drawn = figure.as_json(width=sheet.width)
    layout = drawn["layout"]
    layout["legend"] |= {"traceorder": "normal"}
    if not (simulated or layout["showlegend"] or layout["annotations"]):
        layout["height"] -= layout["margin"]["t"]
        layout["margin"]["t"] = 0
    if simulated:  # as a title, since a legend of many years fills the corner where a note would go
        font = {"size": 11, "color": MUTED}
        layout["title"] = {
            "text": "Simulated data",
            "font": font,
            "x": 0.99,
            "y": 1,
            "yanchor": "top",
            "pad": {"t": 3},
        }
    return drawn


def _plain(value: object) -> object:
    return utc_text(value) if isinstance(value, datetime) else value
