"""A sample's rows as a mapping would have them read, and what is wrong with them. Nothing is saved."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

import polars as pl

from apps.ingest.formats.detections import Detections
from apps.ingest.formats.mapping.reader import misfit, read_mapped
from apps.ingest.formats.mapping.rules import Definition, fields_of
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable, errors, in_order
from apps.ingest.formats.records import Sheet
from apps.ingest.mappings.samples import Sample
from apps.ingest.records.sheets import draft_file
from apps.studies.identifiers import Code
from apps.studies.models import Study
from smoltweb.common.times import from_microseconds

ROWS_SHOWN = 6
ALIKE_SHOWN = 3  # problems with the same column and message
PROBLEMS_SHOWN = 40


@dataclass
class Preview:
    problems: list[Problem]
    count: int = 0  # of the rows that were not left out
    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    @property
    def by_field(self) -> list[tuple[str, ...]]:
        """Turned on its side, so that every field shows on a narrow screen."""
        return list(zip(self.names, *self.rows, strict=True))

    @property
    def errors(self) -> int:
        return len(errors(self.problems))

    @property
    def problems_shown(self) -> list[Problem]:
        """Errors first, and only a few of a kind."""
        seen: Counter[tuple] = Counter()
        shown = []
        for problem in sorted(self.problems, key=lambda each: each.level != "error"):
            seen[problem.column, problem.message] += 1
            if seen[problem.column, problem.message] <= ALIKE_SHOWN:
                shown.append(problem)
        return shown[:PROBLEMS_SHOWN]

    @property
    def more_problems(self) -> int:
        return len(self.problems) - len(self.problems_shown)


def preview(study: Study, sample: Sample, mapping: Definition, options: Options) -> Preview:
    if problem := misfit(mapping, sample.text):
        return Preview([problem])
    try:
        reading = read_mapped(mapping, sample.text, options)
    except Unreadable as refusal:
        return Preview(refusal.problems)
    content = reading.content
    assert isinstance(content, Sheet | Detections)
    records = _sheet_records(content, mapping) if isinstance(content, Sheet) else _detection_records(content)
    return Preview(
        in_order(draft_file(study, reading).problems),
        reading.rows,
        list(records[0]) if records else [],
        [[_shown(value, study.zone) for value in record.values()] for record in records],
    )


def _sheet_records(sheet: Sheet, mapping: Definition) -> list[dict[str, Any]]:
    if mapping["kind"] == "environment":
        first = sorted(sheet.conditions, key=lambda row: row.number)[:ROWS_SHOWN]
        return [
            {"row": row.number, **row.values, "river": row.values["river"] or "every river"} for row in first
        ]
    stations = {row.values["station"]: row.values for row in sheet.stations}
    fields = [name for name in fields_of(mapping["kind"]) if name in mapping["fields"]]
    records = []
    for row in getattr(sheet, mapping["kind"])[:ROWS_SHOWN]:
        values = stations.get(row.values.get("station"), {}) | row.values
        covariates = {f"{name} (covariate)": value for name, value in row.covariates.items()}
        records.append({"row": row.number, **{name: values.get(name) for name in fields}, **covariates})
    return records


def _detection_records(detections: Detections) -> list[dict[str, Any]]:
    frame = detections.frame.head(ROWS_SHOWN).with_columns(pl.col(pl.Categorical).cast(pl.String))
    sensors = ["sensor_value", "sensor_unit"] if frame["sensor_value"].count() else []
    return [
        {
            "time": from_microseconds(row["time_us"]),
            "receiver": row["receiver"],
            "tag": Code(row["space"], row["number"]),
            **{name: row[name] for name in sensors},
        }
        for row in frame.iter_rows(named=True)
    ]


def _shown(value: Any, zone: tzinfo) -> str:
    if isinstance(value, datetime):
        local = value.astimezone(zone)
        return f"{local:%Y-%m-%d %H:%M:%S.%f}".rstrip("0").rstrip(".") + f" {local:%Z}"
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
