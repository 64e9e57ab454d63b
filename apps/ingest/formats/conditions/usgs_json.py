"""USGS daily values as JSON: WaterServices' time series, and the Water Data API's features."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from apps.ingest.formats.conditions.days import refuse_too_many
from apps.ingest.formats.conditions.usgs import WATER_DATA
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Reading, TextFormat, read_columns
from apps.ingest.formats.text.tables import Table

_COLUMNS = [names.split("|")[0] for names in WATER_DATA.spellings.values()]
_MARK = re.compile(r'"timeSeries"\s*:|"(parameter_code|statistic_id)"\s*:')
_DAMAGED = "This JSON is cut short, or is not as USGS writes it. Download the gauge's daily values again."


def _starts(start: str) -> bool:
    return start.lstrip().startswith("{") and bool(_MARK.search(start))


def _read(text: str, options: Options) -> Reading:
    """Each value counts as a row, in the order of the file."""
    try:
        whole = json.loads(text)
        values = list(_of_features(whole) if "features" in whole else _of_series(whole))
        goes_on = any(link.get("rel") == "next" for link in whole.get("links", []))
        refuse_too_many(len(values))
        cells = {name: [_cell(each.get(name)) for each in values] for name in _COLUMNS}
        frame = pl.DataFrame(cells, dict.fromkeys(_COLUMNS, pl.String))
    except Unreadable:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise Unreadable(_DAMAGED) from error
    table = Table(frame, pl.int_range(1, len(frame) + 1, eager=True))
    if goes_on:
        message = "USGS has more values than this page holds. Load its next pages too, or raise the limit."
        table.problems.append(Problem(message, level="warning"))
    return replace(read_columns(WATER_DATA, table, options), format=JSON)


def _of_features(whole: dict) -> Iterator[dict]:
    for feature in whole["features"]:
        said = feature["properties"]
        yield {"approval_status": said.get("approvals_status"), **said}


def _of_series(whole: dict) -> Iterator[dict]:
    for series in whole["value"]["timeSeries"]:
        variable = series["variable"]
        options = variable["options"]["option"]
        shared = {
            "monitoring_location_id": series["sourceInfo"]["siteCode"][0]["value"],
            "parameter_code": variable["variableCode"][0]["value"],
            "statistic_id": next(
                (each["optionCode"] for each in options if each.get("name") == "Statistic"), "00000"
            ),
            "unit_of_measure": variable.get("unit", {}).get("unitCode"),
        }
        for sensor in series["values"]:
            for day in sensor["value"]:
                yield shared | {
                    "time": day["dateTime"],
                    "value": day["value"],
                    "qualifier": day.get("qualifiers"),
                }


def _cell(value: Any) -> str | None:
    text = " ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
    return text.strip() or None


JSON = TextFormat("usgs", "environment", "USGS daily values as JSON", _starts, _read)
