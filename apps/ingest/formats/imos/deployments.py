"""The IMOS Animal Tracking Facility's table of receiver deployments. Times are in UTC."""

from collections import defaultdict

from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets import moorings
from apps.ingest.formats.sheets.cells import Cells, template


def _read_deployments(cells: Cells) -> Sheet:
    cells.leave_out("start", cells.raw("start").is_null(), "There is no time of deployment")
    moorings.leave_out_other_instruments(cells)
    rows = cells.rows(
        **{name: cells.identifier(name) for name in ("receiver", "station", "line")},
        position=zip(cells.number("latitude"), cells.number("longitude"), strict=True),
        fate=[{"lost"} if is_lost else set() for is_lost in cells.matches("status", "lost|stolen")],
        **cells.times("start", "end", ends=("end",)),
    )
    rows = [row for row in rows if row.values["start"]]
    # The status may be the receiver's of today, which says nothing of its earlier deployments.
    latest = {row.values["receiver"]: row for row in sorted(rows, key=lambda row: row.values["start"])}
    for row in rows:
        if row is not latest[row.values["receiver"]]:
            row.values["fate"] = set()
    _name_stations(rows)
    moorings.apply_fates(cells, rows)
    return moorings.settle(cells, rows, is_export=True)


def _name_stations(rows: list[Row]) -> None:
    """A name stands alone unless installations share it."""
    lines = defaultdict(set)
    for row in rows:
        lines[row.values["station"]].add(row.values["line"])
    for row in rows:
        station, line = row.values["station"], row.values["line"]
        if line and len(lines[station] - {None}) > 1:
            row.values["station"] = f"{line}-{station}"
        row.values["line"] = line or station


DEPLOYMENTS = template(
    "imos",
    "deployments",
    "an IMOS table of receiver deployments",
    _read_deployments,
    "receiver station start",
    receiver="receiver_name",
    station="station_name",
    line="installation_name",
    start="receiver_deployment_datetime|deploymentdatetime_timestamp",
    end="receiver_recovery_datetime|recoverydatetime_timestamp",
    latitude="receiver_deployment_latitude|station_latitude",
    longitude="receiver_deployment_longitude|station_longitude",
    status="receiver_status",
)
