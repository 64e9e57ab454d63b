"""The Water Survey of Canada's daily values: its downloads, its web service, and tidyhydat's tables."""

import polars as pl

from apps.ingest.formats.conditions.days import read_days
from apps.ingest.formats.conditions.gauges import Agency, Gauges, cells_or_blank, read_values
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.readers import Format
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.text.tables import column_key
from apps.ingest.formats.values.columns import Columns

SURVEY = Agency(
    "the Water Survey",
    "discharge (1, Flow) or water level (2, Level)",
    {
        "estimated": {"E", "Estimated", "Estimé"},
        "under ice": {"B", "Ice", "glace", "glaces"},
        "of part of a day": {"A", "Partial", "incomplète"},
        "dry": {"D", "Dry", "sec"},
        "provisional": {"Provisional"},
    },
)
# By `column_key`. Both are metric already.
_SERIES = {
    **dict.fromkeys(["1", "6", "flow", "discharge", "débit", "dischargedébit"], "discharge"),
    **dict.fromkeys(["2", "3", "level", "waterlevel", "niveau", "waterlevelniveau"], "gauge_height"),
}
_INSTANTANEOUS = ["46", "47"]
_NOT_DAILY = (
    "These are the Water Survey's real-time values, with many to a day. "
    "Download the station's daily values, and load those."
)


def _read(columns: Columns, options: Options) -> Sheet:
    table, names, gauges = columns.table, columns.names, Gauges(options, SURVEY)

    def cells(field: str) -> pl.Series:
        return cells_or_blank(table, names.get(field))

    parameters = cells("parameter").str.strip_suffix(".0")
    clocks = cells("date").str.extract(r"([0-9]{1,2}:[0-9]{2})").drop_nulls()
    # Midnight in UTC is two times of day, in summer and in winter.
    if clocks.n_unique() > 2 or parameters.is_in(_INSTANTANEOUS).any():
        raise Unreadable(_NOT_DAILY)
    rows = zip(
        table.rows,
        cells("site"),
        parameters,
        read_days(table, names["date"], options),
        read_values(table, names["value"]),
        cells("symbol") + " " + cells("approval"),
        strict=True,
    )
    for row, site, parameter, day, value, said in rows:
        if not (series := _SERIES.get(column_key(parameter))):
            gauges.unread[f"parameter {parameter}"] = None
        elif day:
            gauges.put((row, names["value"]), site, series, day, value, said)
    return gauges.sheet(table.problems)


_VALUE = "Value|Value/Valeur|Valeur"
DOWNLOAD = Format(
    "wsc",
    "environment",
    "daily values from the Water Survey of Canada",
    {
        "site": "ID|STATION_NUMBER",
        "parameter": "PARAM|Parameter/Paramètre|Parameter",
        "date": "Date",
        "value": _VALUE,
        "symbol": "SYM|Symbol/Symbole|Symbol",
        "approval": "Approval/Approbation",
    },
    ("site", "parameter", "date"),
    _read,
    marks=(_VALUE,),
    # Anybody's long table may have an ID, a date, a parameter and a value, in units of its own.
    fits=lambda keys: (
        bool(keys & {"sym", "parameterparamètre"})
        or {"stationnumber", "symbol"} <= keys
        or keys == {"stationnumber", "date", "parameter", "value"}
    ),
)
