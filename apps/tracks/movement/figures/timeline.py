"""A bar for each period of each station."""

from datetime import datetime, timedelta, tzinfo
from typing import Any

from apps.tracks.movement.figures.parts import Sheet, TooMany, short, split
from apps.tracks.rules.movement.receivers import LISTENED, LOST, OUTAGE, OWED
from apps.tracks.rules.movement.table import Row, Table
from smoltweb.drawing.canvas import AMBER, BLUE, INK, PALETTE, RULE, Figure, Panel, with_table

MOST_BARS, MOST_STATIONS = 4000, 150
# Colour and thickness. Listening is drawn last and thinnest, so that it neither hides nor is hidden.
LOOKS = {LOST: (PALETTE[3], 0.7), OWED: (AMBER, 0.7), OUTAGE: (INK, 0.85), LISTENED: (BLUE, 0.5)}
NO_LINE = "No line"


def timeline(table: Table, sheet: Sheet) -> Figure:
    first = min(row["start"] for row in table.rows)
    last = max(row["end"] or row["start"] for row in table.rows)
    edge = last + max((last - first) / 12, timedelta(days=1))
    rows = [row | {"until": row["end"] or edge} for row in table.rows]
    lanes = split(rows, lambda row: (row["line"] or NO_LINE, row["station"]))
    title = ""
    if len(rows) > MOST_BARS or len(lanes) > MOST_STATIONS:
        lanes = {
            key: _merged(own) for key, own in split(rows, lambda row: (row["line"] or NO_LINE, "")).items()
        }
        title = "By line: too many stations to draw"
    if sum(map(len, lanes.values())) > MOST_BARS:
        raise TooMany
    most = 28 if sheet.columns > 1 else 13
    ticks = [f"<b>{short(line, most)}</b>  {short(station, most)}" for line, station in lanes]
    bars = [row | {"lane": lane} for lane, own in enumerate(lanes.values()) for row in own]
    by_state = split(bars, lambda row: row["state"])
    panel = Panel(
        subtitle=title,
        x={"type": "date", "showgrid": True, "gridcolor": RULE},
        y={"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [len(ticks) - 0.5, -0.5]}
        | {"automargin": True, "showgrid": False, "ticklabelstandoff": 6},
        traces=[_bars(state, by_state[state], sheet.zone) for state in LOOKS if state in by_state],
    )
    figure = Figure([[panel]], "", panel_height=max(24 * len(ticks), 80), layout={"barmode": "overlay"})
    periods = (
        [*lane, row["receiver"], row["state"], *(_clock(row[end], sheet.zone) for end in ("start", "end"))]
        for lane, own in lanes.items()
        for row in own
    )
    times = [f"{end} ({sheet.zone})" for end in ("Start", "End")]
    return with_table(figure, ["Line", "Station", "Receiver", "State", *times], periods)


def _clock(time: datetime | None, zone: tzinfo) -> str | None:
    return f"{time.astimezone(zone):%Y-%m-%d %H:%M:%S}" if time else None


def _merged(rows: list[Row]) -> list[Row]:
    """Each state, for as long as any of the line's stations was in it."""
    merged: list[Row] = []
    for row in sorted(rows, key=lambda row: (row["state"], row["start"])):
        if not merged or merged[-1]["state"] != row["state"] or merged[-1]["until"] < row["start"]:
            merged.append(row | {"receiver": ""})
        elif row["until"] > merged[-1]["until"]:
            merged[-1] |= {"until": row["until"], "end": row["end"]}
    return merged


def _bars(state: str, rows: list[Row], zone: tzinfo) -> dict[str, Any]:
    def local(time: datetime) -> datetime:
        return time.astimezone(zone).replace(tzinfo=None)

    def hover(row: Row) -> str:
        end = f"to {local(row['end']):%Y-%m-%d %H:%M}" if row["end"] else "onward"
        return f"{short(row['receiver'])} {state}<br>{local(row['start']):%Y-%m-%d %H:%M} {end}"

    colour, thickness = LOOKS[state]
    return {
        "type": "bar",
        "orientation": "h",
        "y": [row["lane"] for row in rows],
        "base": [local(row["start"]).isoformat(timespec="seconds") for row in rows],
        "x": [(local(row["until"]) - local(row["start"])) // timedelta(milliseconds=1) for row in rows],
        "width": thickness,
        # The outline keeps an hour in sight on an axis of years.
        "marker": {"color": colour, "line": {"color": colour, "width": 0 if state == LISTENED else 1}},
        "hovertext": [hover(row) for row in rows],
        "hoverinfo": "text",
        "name": state.capitalize(),
        "legendgroup": state,
        "legendrank": list(reversed(LOOKS)).index(state),
    }
