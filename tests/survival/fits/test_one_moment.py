"""Another connection commits between a reader's queries, and the reader sees all of the change or none."""

import io
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from zipfile import ZipFile

import pytest
from django.db import connection, transaction

from apps.reports.archive.exporting import export_study
from apps.reports.report.writing import report_html
from apps.studies.models import Condition, Study
from apps.survival.engine.design.data import FitData
from apps.survival.fits.creating import create_fit
from apps.survival.sensitivity.creating import create_fit_set
from apps.tracks.passages.histories import study_snapshot
from tests.waiting import PATIENCE_SECONDS

pytestmark = pytest.mark.django_db(transaction=True)

SPEC = {"method": "ml", "survival": "~ fork_length_mm + discharge"}


@pytest.fixture
def river(stocked):
    for year in (2021, 2022):
        for day in (1, 2):
            Condition(study=stocked, series="discharge", date=date(year, 5, day), value=day).save()
    write_the_revision()
    return Study.objects.get()


def write_the_revision():
    """Into the fish and the river's conditions, so that each value tells the moment that it is of."""
    with transaction.atomic():
        study = Study.objects.get()
        study.begin_change()
        study.fish.update(fork_length_mm=study.revision)
        study.conditions.filter(date__day=1).update(value=study.revision)


@contextmanager
def changing_before(text=""):
    """Before each query of a reading that holds the text."""

    def interrupt(execute, sql, *rest):
        if sql.startswith("SELECT") and text in sql:
            writer.submit(write_the_revision).result(PATIENCE_SECONDS)
        return execute(sql, *rest)

    with ThreadPoolExecutor(1) as writer:
        try:
            with connection.execute_wrapper(interrupt):
                yield
        finally:
            writer.submit(lambda: connection.close())


def values_in(fit):
    fish = FitData.from_json(fit.data).animals
    return {each.covariates[name] for each in fish for name in ("fork_length_mm", "discharge")}


@pytest.mark.parametrize("table", ["studies_condition", ""])
def test_a_fit_has_the_fish_and_the_conditions_of_its_revision(river, table):
    with changing_before(table):
        fit = create_fit(river, SPEC)
    assert values_in(fit) == {fit.revision}
    assert Study.objects.get().fits.get().is_stale


def test_every_way_of_a_set_is_of_one_revision(river):
    with changing_before("studies_condition"):
        fit_set = create_fit_set(river, "predation", SPEC)
    assert [values_in(way.fit) for way in fit_set.ways] == [{fit_set.revision}] * 2


def test_a_fit_takes_the_time_zone_of_its_revision(river):
    changed = Study.objects.get()
    changed.timezone = "Pacific/Kiritimati"  # where the fish were released on 2 May
    changed.save()
    fit = create_fit(river, SPEC)
    assert values_in(fit) == {river.fish.first().fork_length_mm, 2} and not fit.is_stale


def test_histories_neither_mix_nor_hold_up_a_writer_that_never_rests(river):
    with changing_before():
        snapshot = study_snapshot(river)
    assert {fish.covariates["fork_length_mm"] for fish in snapshot.histories.fish} == {snapshot.revision}
    assert Study.objects.get().revision > snapshot.revision


def test_a_report_is_made_while_the_study_keeps_changing(river):
    with changing_before("studies_fish"):
        assert river.name in report_html(river, None)
    assert Study.objects.get().revision > river.revision


def test_an_archive_has_the_fish_and_the_conditions_of_its_revision(river):
    file = io.BytesIO()
    with changing_before():
        manifest = export_study(river, file)
    with ZipFile(file) as archive:
        members = [archive.read(name) for name in archive.namelist() if name.endswith(("jsonl", "ndjson"))]
    rows = [json.loads(line) for member in members for line in member.splitlines()]
    rows = [row for row in rows if "history_type" not in row]
    assert {row["fork_length_mm"] for row in rows if "fork_length_mm" in row} == {manifest.revision}
    assert {row["value"] for row in rows if "series" in row} == {manifest.revision, 2}
