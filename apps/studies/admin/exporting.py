"""A list as CSV. Records that a sheet can load are laid out as that sheet."""

from collections.abc import Callable, Iterable
from datetime import datetime
from itertools import islice
from operator import attrgetter
from typing import Any

from django.db.models import Model, QuerySet
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from apps.studies.models import Study
from smoltweb.common.spreadsheets import csv_lines

Columns = dict[str, Callable[[Any], Any]]  # each heading, and how to get its value from a row

ROWS_PER_CHUNK = 1000


def columns(*names: str, **paths: str) -> Columns:
    """Attributes under their own names, then dotted paths under the headings given."""
    return {heading: attrgetter(path) for heading, path in ({name: name for name in names} | paths).items()}


def covariate_columns(records: QuerySet, taken: Columns) -> Columns:
    names = {
        name: None
        for each in records.values_list("covariates", flat=True).iterator(ROWS_PER_CHUNK)
        for name in each
    }
    return {f"{name}_covariate" if name in taken else name: _covariate(name) for name in names}


def _covariate(name: str) -> Callable[[Any], Any]:
    return lambda record: record.covariates.get(name)


def cell(value: Any, study: Study) -> Any:
    if isinstance(value, datetime):  # with its offset, so that it means the same in any study
        return value.astimezone(study.zone).isoformat(" ")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return str(value) if isinstance(value, Model) else value


def csv_download(name: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> StreamingHttpResponse:
    lines = csv_lines(header, rows)
    return StreamingHttpResponse(
        iter(lambda: "".join(islice(lines, ROWS_PER_CHUNK)), ""),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": str(content_disposition_header(True, f"{name}.csv"))},
    )
