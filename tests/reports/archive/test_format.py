import pytest
from django.apps import apps

from apps.reports.archive.format import left_out, version1
from apps.reports.archive.format.version2 import TABLES
from apps.survival.engine.bayes.posterior_file import read_draws
from apps.survival.fits.study_data import screened_data
from tests.reports.archive.sample import undo
from tests.reports.archive.zips import VERSION_1, Unpacked, restored


def test_every_model_is_archived_or_left_out_with_a_reason():
    archived = {table.model._meta.label for table in TABLES}
    present = {model._meta.label for model in apps.get_models() if not model._meta.proxy}
    assert present - archived == set(left_out.MODELS)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_every_field_is_archived_or_left_out_with_a_reason(table):
    meta, by_name = table.model._meta, {each.name: each for each in TABLES}
    fields = {field.name for field in (*meta.concrete_fields, *meta.many_to_many)}
    assert fields - set(left_out.IN_EVERY_TABLE) == {*table.types, *left_out.FIELDS.get(meta.label, ())}
    for column in table.columns:
        field = meta.get_field(column.name)
        if field.is_relation:
            assert field.related_model is by_name[column.type].model
        assert column.may_be_null or not field.null or table.may_name_deleted(column)


def test_the_columns_of_version_1_never_change():
    assert Unpacked().manifest["columns"] == {table.name: table.types for table in version1.TABLES}


def test_the_kept_archive_is_small_and_has_no_secret_or_path():
    text = b"".join(Unpacked().members.values())
    assert VERSION_1.stat().st_size < 150_000
    assert [
        word
        for word in (b"pbkdf2", b"password", b"example.org", b"/tmp", b"/work", b"host:1")
        if word in text
    ] == []


def test_an_archive_of_version_1_opens_whole(db):
    archive, study = Unpacked(), restored()
    stated = archive.manifest["counts"]
    counts = {
        table.name: table.model._base_manager.filter(**{table.owner: study.pk}).count()
        for table in version1.TABLES
        if table.owner
    }
    assert all(stated.values())
    del stated["jobs"], stated["people"]
    assert counts == stated | {"members": 0, "study_history": stated["study_history"] + 1}

    fit, stored = study.fits.last(), archive.rows("fits")[0]
    assert (fit.result, fit.data, fit.is_stale) == (stored["result"], stored["data"], False)
    data = screened_data(study, fit.spec)[0]
    assert stored["data_digest"] in data.digests() and len(data.animals) == 99
    estimate = fit.result["estimates"][0]
    with fit.posterior.open("rb") as file:
        assert read_draws(file, estimate["quantity"], estimate["id"]).mean() == pytest.approx(
            estimate["mean"], abs=1e-3
        )

    undo(study.uploads.get(name="corrected.csv"))
    assert study.fish.get(fish_id="F1").fork_length_mm == 140.1
