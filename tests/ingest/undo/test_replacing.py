"""A file that is read in another way replaces its earlier reading."""

from django.core.files.base import ContentFile

from apps.ingest.clocks.setting import correct_clock
from apps.ingest.models import Detection
from apps.ingest.models.downloads import ClockCorrection
from apps.ingest.undo.replacing import Replaced
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from smoltweb.common.times import from_microseconds
from tests.ingest.packing import archive

LOG = "time,receiver,tag\n2020-05-02 10:00:07,101,A69-1303-1\n"
FISH = "fish_id,tag,river,release_site,release_time\n" + "".join(
    f"F{n},{n},Bush,Trap,5/6/2020 12:00\n" for n in (1, 2)
)
MOORINGS = "receiver,station,start,end\n101,Weir,5/6/2020 08:00,6/7/2020 08:00\n"


def hours():
    return sorted(from_microseconds(each.time_us).hour for each in Detection.objects.all())


def is_undone(upload):
    upload.refresh_from_db()
    return bool(upload.undone)


def held(study, text, **options):
    upload, _ = receive(study, ContentFile(text.encode(), "file.csv"), queue=False, **options)
    run_job(upload.job_id)
    upload.refresh_from_db()
    assert upload.is_held
    return [each["code"] for each in upload.report["questions"]]


def test_another_clock_replaces_the_first_reading_and_back_again(load):
    first = load(LOG, clock="UTC")
    second = load(LOG, clock="UTC+02:00")
    assert (hours(), is_undone(first)) == ([8], True)
    assert [each["upload"] for each in second.report["problems"]] == [first.pk]
    load(LOG, clock="UTC")
    assert (hours(), is_undone(second)) == ([10], True)


def test_in_a_zip_too(load):
    for clock in ("UTC", "UTC+02:00"):
        load(archive({"log.csv": LOG}), "all.zip", clock=clock)
    assert hours() == [8]


def test_a_refused_reading_leaves_the_first(load):
    text = LOG.replace("2020-05-02", "13/5/2020")
    first = load(text, clock="UTC")
    load(text, date_order="mdy", refused=True)
    assert (hours(), is_undone(first)) == ([10], False)


def test_a_large_download_that_reads_the_same_keeps_its_correction(load, monkeypatch):
    monkeypatch.setattr("apps.ingest.uploads.repeats.LARGEST_DOWNLOAD_COMPARED", 0)
    first = load(LOG.replace("time", "time (UTC)"))
    correct_clock(first.downloads.get(), None, seconds_ahead=30)
    load(LOG.replace("time", "time (UTC)"), clock="UTC+02:00")
    assert (hours(), is_undone(first), ClockCorrection.objects.count()) == ([10], False, 1)


def test_a_clock_correction_is_not_lost_unasked(load, study):
    first = load(LOG, clock="UTC")
    correct_clock(first.downloads.get(), None, seconds_ahead=30)
    assert held(study, LOG, clock="UTC+02:00") == ["read_again"]
    assert (hours(), is_undone(first), ClockCorrection.objects.count()) == ([10], False, 1)
    load(LOG, clock="UTC+02:00", overwrite=True)
    assert (hours(), ClockCorrection.objects.count()) == ([8], 0)


def test_naming_one_of_two_old_readings_takes_back_the_other(load, monkeypatch):
    with monkeypatch.context() as old:
        old.setattr("apps.ingest.uploads.running.replace_earlier_readings", lambda *_: Replaced())
        old.setattr("apps.ingest.detections.copies.may_hold_copies", lambda *_: False)
        load(LOG, clock="UTC")
        load(LOG, clock="UTC+02:00")
    assert hours() == [8, 10]
    load(LOG, clock="UTC")
    assert hours() == [10]


def test_a_sheet_with_another_date_order_leaves_nothing_behind(load, study):
    for order in ("dmy", "mdy"):
        load(MOORINGS, date_order=order)
    assert [(each.start.month, each.end.month) for each in study.deployments.all()] == [(5, 6)]


def test_an_edit_survives_and_a_deletion_is_asked_about(load, study):
    load(FISH, date_order="dmy")
    fish = study.fish.get(fish_id="F1")
    fish.mass_g = 31
    fish.save()
    study.fish.get(fish_id="F2").delete()
    assert "read_again" in held(study, FISH, date_order="mdy")
    load(FISH, date_order="mdy", overwrite=True)
    fish = study.fish.get(pk=fish.pk)
    assert (fish.mass_g, fish.release_group.release_time.month) == (31, 5)
    assert study.release_groups.count() == 1


def test_mappings_of_two_kinds_both_stay(load, study):
    text = "who,code,where,when,box\nF1,1,Trap,2020-05-01 12:00,101\n"
    kinds = {
        "fish": {
            "fish_id": "who",
            "tag": "code",
            "river": "where",
            "release_site": "where",
            "release_time": "when",
        },
        "deployments": {"receiver": "box", "station": "where", "start": "when"},
    }
    for kind, columns in kinds.items():
        load(text, mapping={"kind": kind, "fields": {name: {"column": columns[name]} for name in columns}})
    assert (study.fish.count(), study.deployments.count()) == (1, 1)


def test_another_fixed_receiver_replaces_but_empty_downloads_all_stay(load, study):
    for serial in ("101", "102"):
        fields = {"time": {"column": "at"}, "tag": {"column": "code"}, "receiver": {"value": serial}}
        mapping = {"kind": "detections", "fields": fields}
        load("at,code\n2020-05-02 10:00:07,A69-1303-1\n", mapping=mapping, clock="UTC")
    assert [each.receiver.serial for each in Detection.objects.all()] == ["102"]
    empties = [
        load("time,receiver,tag\n", f"VR2W_{n}_20200601_1.csv", clock=f"UTC+0{n % 9}:00") for n in (103, 104)
    ]
    assert not any(map(is_undone, empties))
