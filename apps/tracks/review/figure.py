"""A fish's track: line against time, over the times at which each line listened."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from apps.studies.models import Study
from apps.tracks.passages.histories import study_fieldwork
from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.histories.listening import listening_by_line
from apps.tracks.rules.network import Network
from apps.tracks.rules.tracks import Status, Track, Visit
from smoltweb.common.text import counted
from smoltweb.common.times import DAY_US, from_microseconds, to_microseconds
from smoltweb.drawing.canvas import BLUE, GREY, INK, MUTED, PALETTE, Figure, Panel, faded, text, with_table

MOST_MARKS = 600
ROW_PX = 32
OTHER_BRANCH = "other branch"
MARKS: dict[str, dict[str, Any]] = {
    Status.ACCEPTED: {"symbol": "circle", "color": BLUE, "size": 9},
    Status.REJECTED: {"symbol": "x", "color": GREY, "size": 10},
    Status.HELD: {"symbol": "diamond", "color": PALETTE[5], "size": 13, "line": {"color": INK, "width": 1.5}},
    OTHER_BRANCH: {"symbol": "circle", "color": GREY, "size": 9},
}
Trace = dict[str, Any]


@dataclass
class _Mark:
    """A visit, or a run of like visits that are too close to tell apart."""

    visit: Visit
    last_us: int
    detections: int
    visits: int = 1


def track_figure(
    study: Study, track: Track, fieldwork: Fieldwork | None = None, width: int | None = None
) -> dict[str, Any]:
    """As Plotly's JSON. To draw many tracks, pass a snapshot's `fieldwork`."""
    return _Drawing(study, track, fieldwork or study_fieldwork(study)).as_json(width)


class _Drawing:
    def __init__(self, study: Study, track: Track, fieldwork: Fieldwork) -> None:
        self.study, self.track, self.fieldwork = study, track, fieldwork
        network, site = Network(fieldwork.lines, fieldwork.reaches), track.fish.release_site
        shown = {site, *network.below(site), *(each.line for each in track.visits)}
        places = sorted(shown.difference(network.places)) + [each for each in network.places if each in shown]
        self.rows = {place: row for row, place in enumerate(places)}
        self.released, self.tag_end = (
            to_microseconds(track.fish.release_time),
            to_microseconds(track.fish.tag_end),
        )
        last = max((each.last_us for each in track.visits), default=self.tag_end)
        last = max(last, track.eaten_us or last, self.released + DAY_US // 4)
        margin = (last - self.released) // 25
        self.start, self.end = self.released - margin, last + margin

    def as_json(self, width: int | None) -> dict[str, Any]:
        marks = _marks(self.track.visits, (self.end - self.start) // MOST_MARKS)
        traces = [
            self._listening(),
            self._path(marks),
            self._release(),
            *(self._visits(status, marks) for status in MARKS),
            self._moment("Eaten", self.track.eaten_us, PALETTE[3], "solid"),
            self._moment("End of tag life", self.tag_end, MUTED, "dash"),
        ]
        panel = Panel(
            x={
                "type": "date",
                "range": [self._local(self.start), self._local(self.end)],
                "title": {"text": text(f"Time ({self.study.timezone})"), "standoff": 8},
            },
            y={
                "tickvals": list(self.rows.values()),
                "ticktext": [text(place, 16) for place in self.rows],
                "range": [len(self.rows) - 0.4, -0.6],
                "automargin": True,
                "fixedrange": True,
                "domain": [0, 1],  # the panel has no title to leave room for
            },
            traces=[each for each in traces if each["x"]],
        )
        figure = Figure([[panel]], "", panel_height=max(130, ROW_PX * len(self.rows)))
        zone = self.study.timezone
        columns = ["Place", "What", f"From ({zone})", f"To ({zone})", "Detections", "Visits", "Reason"]
        return with_table(figure, columns, self._events(marks)).as_json(width=width)

    def _events(self, marks: list[_Mark]) -> Iterable[list[object]]:
        def moment(place: str | None, what: str, time_us: int) -> list[object]:
            return [place, what, self._local(time_us), None, None, None, None]

        yield moment(self.track.fish.release_site, "Release", self.released)
        for mark in sorted(marks, key=lambda mark: mark.visit.first_us):
            visit, times = mark.visit, map(self._local, (mark.visit.first_us, mark.last_us))
            reason = visit.reason if mark.visits == 1 else None
            yield [visit.line, _shown_as(visit).capitalize(), *times, mark.detections, mark.visits, reason]
        if self.track.eaten_us is not None:
            yield moment(None, "Eaten", self.track.eaten_us)
        yield moment(None, "End of tag life", self.tag_end)

    def _local(self, time_us: int) -> str:
        return f"{from_microseconds(time_us).astimezone(self.study.zone):%Y-%m-%d %H:%M:%S}"

    def _spans(self, name: str, spans: Iterable[tuple[int, int, int]], **style: Any) -> Trace:
        """Each is a row, a start and an end."""
        x: list[str | None] = []
        y: list[int | None] = []
        for row, start, end in spans:
            x += [self._local(start), self._local(end), None]
            y += [row, row, None]
        return _trace(name, x, y, **style)

    def _listening(self) -> Trace:
        spans = [
            (self.rows[line], to_microseconds(start), to_microseconds(end))
            for line, listening in listening_by_line(self.fieldwork, self.rows).items()
            for start, end in listening.periods
        ]
        line = {"color": faded(PALETTE[1], 0.18), "width": ROW_PX * 0.6}
        return self._spans("Listening", spans, mode="lines", line=line, hoverinfo="skip")

    def _path(self, marks: list[_Mark]) -> Trace:
        points = [(self.released, self.track.fish.release_site)]
        for mark in marks:
            if mark.visit.status is Status.ACCEPTED:
                points += [(mark.visit.first_us, mark.visit.line), (mark.last_us, mark.visit.line)]
        points.sort()
        x, y = [self._local(time) for time, _ in points], [self.rows[place] for _, place in points]
        line = {"color": faded(BLUE, 0.5), "width": 1.2}
        return _trace("Accepted", x, y, mode="lines", line=line, hoverinfo="skip", legendgroup=None)

    def _release(self) -> Trace:
        site, time = self.track.fish.release_site, self._local(self.released)
        return _trace(
            "Release",
            [time],
            [self.rows[site]],
            mode="markers",
            marker={"symbol": "triangle-down", "color": INK, "size": 12},
            hovertext=[f"Released at {text(site)}<br>{time}"],
        )

    def _visits(self, status: str, marks: list[_Mark]) -> Trace:
        own = [each for each in marks if _shown_as(each.visit) == status]
        return self._spans(
            status.capitalize(),
            [(self.rows[each.visit.line], each.visit.first_us, each.last_us) for each in own],
            mode="lines+markers",
            marker=MARKS[status],
            line={"color": MARKS[status]["color"], "width": 4},
            hovertext=[words for each in own for words in (*[self._about(each)] * 2, "")],
        )

    def _about(self, mark: _Mark) -> str:
        visit = mark.visit
        times = " to ".join(dict.fromkeys(map(self._local, (visit.first_us, mark.last_us))))
        why = text(visit.reason, 50) if mark.visits == 1 else f"In {mark.visits:,} visits."
        return f"<b>{text(visit.line)}</b>: {counted(mark.detections, 'detection')}<br>{times}<br>{why}"

    def _moment(self, name: str, time_us: int | None, colour: str, dash: str) -> Trace:
        x = [self._local(time_us)] * 2 if time_us is not None and time_us <= self.end else []
        line = {"color": colour, "dash": dash, "width": 2}
        return _trace(name, x, [-1, len(self.rows)], mode="lines", line=line, hoverinfo="skip")


def _shown_as(visit: Visit) -> str:
    return OTHER_BRANCH if visit.other_branch else visit.status


def _trace(name: str, x: list, y: list, **style: Any) -> Trace:
    return {"type": "scatter", "name": name, "legendgroup": name, "x": x, "y": y, "hoverinfo": "text"} | style


def _marks(visits: list[Visit], pixel_us: int) -> list[_Mark]:
    def kind(visit: Visit) -> tuple[str, Status]:
        return visit.line, visit.status

    is_crowded = len(visits) > MOST_MARKS
    marks: list[_Mark] = []
    for _, alike in groupby(sorted(visits, key=kind), kind):
        run = None
        for visit in alike:
            if is_crowded and run and visit.first_us - run.last_us < pixel_us:
                run.last_us, run.visits = visit.last_us, run.visits + 1
                run.detections += visit.detections
            else:
                run = _Mark(visit, visit.last_us, visit.detections)
                marks.append(run)
    return marks
