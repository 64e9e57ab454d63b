"""Version 2 is written, version 1 is upgraded, and a later one is refused."""

import pytest

from apps.reports.archive.format import manifest, version2
from apps.reports.archive.format.tables import extended
from smoltweb.common.errors import Refusal
from tests.reports.archive.zips import Unpacked, exported, restored


def test_version_2_is_written_and_a_later_one_is_refused(db):
    archive = Unpacked(exported(restored()))
    assert archive.manifest["version"] == 2
    assert archive.manifest["columns"]["fish_history"]["history_upload"] == "uploads?"
    archive.manifest["version"] = 3
    with pytest.raises(Refusal, match=r"of version 3, .* up to version 2\. Upgrade smoltweb"):
        restored(archive.packed(), slug="later")


def test_an_archive_is_held_to_the_columns_of_its_own_version(db):
    archive = Unpacked()
    archive.change("undos", blocked_by=None)
    with pytest.raises(Refusal, match="does not have the table's columns"):
        restored(archive.packed())


def test_a_column_or_table_that_an_archive_predates_is_restored_empty(db, monkeypatch):
    archive = Unpacked(exported(restored()))
    earlier = [extended(each, {}) for each in version2.TABLES if each.name != "predator_lines"]
    del next(each for each in earlier if each.name == "receivers").types["model"]
    monkeypatch.setitem(manifest.VERSIONS, 2, earlier)
    archive.put_rows(
        "receivers", [{"id": row["id"], "serial": row["serial"]} for row in archive.rows("receivers")]
    )
    del (
        archive.members["tables/predator_lines.jsonl"],
        archive.manifest["members"]["tables/predator_lines.jsonl"],
    )

    study = restored(archive.packed(), slug="earlier")
    assert set(study.receivers.values_list("model", flat=True)) == {""}
    assert Unpacked(exported(study)).rows("detections")


def test_the_uploads_that_version_1_named_in_words_become_keys(db):
    restored(slug="first")  # so that no key stays the same
    archive = Unpacked()
    old, undo = archive.rows("uploads")[0], archive.rows("undos")[-1]
    named = f"{old['name']} (upload {old['id']})"
    kept = [
        {"record": "fish F1", "reason": f"{each} also names it."} for each in (named, "A file (upload 0)")
    ]
    archive.change("undos", report={"kept": kept})
    refusal = {"status": "failed", "error": f"Undo {named} first."}
    archive.put_rows(
        "jobs", [job | refusal if job["id"] == undo["job"] else job for job in archive.rows("jobs")]
    )
    warning = {"message": f"The same file was loaded before as {named}, and was read differently."}
    archive.change("uploads", report={"problems": [warning]})

    upgraded = restored(archive.packed(), slug="upgraded")
    for study in (upgraded, restored(exported(upgraded), slug="again")):
        first, *_, last = study.uploads.order_by("pk")
        undo = study.uploads.get(name="mistake.csv").undo
        assert [(each["reason"], each["upload"]) for each in undo.report["kept"]] == [
            (f"{first.name} also names it.", first.pk),
            ("A file also names it.", None),
        ]
        assert undo.error == f"Undo {first.name} first. {first.name} is upload {first.pk}."
        assert last.report["problems"][0]["upload"] == first.pk
        causes = study.fish.get(fish_id="F1").history.order_by("history_id")
        assert [(each.history_cause, each.history_upload) for each in causes[:2]] == [
            ("upload", study.uploads.get(name=name)) for name in ("fish.csv", "lengths.csv")
        ]


def test_version_1s_covariates_become_fields_and_version_2_keeps_them(db):
    archive = Unpacked()
    covariates = {"fate": "shed", "tag_lot": 12, "recovered_at": "the beach"}
    archive.change("fish", recovered_time="2030-01-01T00:00:00Z", covariates=covariates)
    study = restored(archive.packed())
    line = study.places.filter(is_line=True).last()
    study.fish.filter(fate="shed").update(recovered_at=line)
    study.test_tags.create(life_days=31.5, failed=False, tag_lot="12")
    again = restored(exported(study), slug="again")
    kept = again.fish.exclude(fate="").values_list("fate", "tag_lot", "recovered_at__name", "covariates")
    assert list(kept) == [("shed", "12", line.name, {"recovered_at": "the beach"})]
    assert list(again.test_tags.values_list("life_days", "failed", "tag_lot")) == [(31.5, False, "12")]
