"""A receiver that falls silent in the run, from its files to what a person does about it."""

import pytest
from django.core.files.base import ContentFile

from apps.dashboard.health.checks import study_health
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.survival.fits.study_data import fit_data
from apps.tracks.passages.histories import fish_track, study_deployments, study_histories
from tests.ingest.clocks.logs import events
from tests.ingest.samples import VUE_HEADER
from tests.tracks.fieldwork import day

FISH = 40  # one a day, each taking a day to every next line
RECEIVERS = {"A": 100, "B": 101, "C": 102}
LOST_RUN = "B station (receiver 101)"


def stamp(when):
    return f"{day(when):%Y-%m-%d %H:%M:%S}"


def load(study, name, text):
    upload, _ = receive(study, ContentFile(text.encode(), name), queue=False)
    run_job(upload.job_id)
    upload.job.refresh_from_db()
    assert upload.job.status == "succeeded", upload.job.error
    study.refresh_from_db()


def deploy(study, line, end=100, **more):
    header = ",".join(["receiver,station,start,end", *more])
    cells = [RECEIVERS[line], f"{line} station", f"{stamp(-10)}Z", f"{stamp(end)}Z" if end else ""]
    load(study, "deployments.csv", f"{header}\n{','.join(map(str, [*cells, *more.values()]))}\n")


def download(study, line, start=0, end=99, name=None, beacon=False):
    passes = [(n + 1.5 + "ABC".index(line) + lag, n + 1) for n in range(FISH) for lag in (0, 0.001)]
    passes += [(hours / 24, 999) for hours in range(-240, 2400, 4) if beacon]
    rows = (f"{stamp(t)},VR2W-{RECEIVERS[line]},A69-1303-{tag}\n" for t, tag in passes if start <= t <= end)
    load(study, name or f"{line}{start}-{end}.csv", VUE_HEADER + "".join(rows))


@pytest.fixture
def river(study):
    """All is loaded but for B's deployment and files."""
    rows = "".join(f"f{n},A69-1303-{n + 1},Bush,Top,{stamp(n)}Z\n" for n in range(FISH))
    load(study, "fish.csv", f"fish_id,tag,river,release_site,release_time\n{rows}")
    load(study, "reaches.csv", "from,to,km\nTop,A,5\nA,B,5\nB,C,5\n")
    load(study, "stations.csv", "station,line\n" + "".join(f"{line} station,{line}\n" for line in "ABC"))
    for line in "AC":
        deploy(study, line)
        download(study, line)
    return study


def owed(study):
    study.refresh_from_db()
    return [each for check in study_health(study).failing for each in check.findings]


def at_b(study):
    study.refresh_from_db()
    return next(each for each in study_deployments(study).values() if each.line == "B")


def test_one_download_in_the_run_is_not_listening_to_the_recovery(river, browser_as):
    deploy(river, "B")
    download(river, "B", end=20)
    assert [each.subject for each in owed(river)] == [LOST_RUN]
    assert f"1 download owed: {LOST_RUN}" in browser_as("viewer").get("/studies/bush/").text
    histories = study_histories(river)
    assert any("B has nothing from receiver 101" in each for each in histories.warnings)
    assert histories.listening["B"][-1].end == histories.awaited["B"] == at_b(river).latest_download
    assert fish_track(river, "f30")[1].not_listening == ("B",)
    download(river, "B", start=20)
    assert not owed(river) and not study_histories(river).warnings and at_b(river).listened_until == day(100)


def test_fish_that_a_silent_line_may_yet_hold_are_pending(river):
    river.deployments.filter(station__name="C station").update(end=day(4))
    deploy(river, "B")
    download(river, "B", end=20)
    pending = {each.name for each in fit_data(study_histories(river)).animals if each.pending}
    assert pending == {"f18", "f19"}  # later ones were released when it no longer counts as listening
    assert fish_track(river, "f30")[1].pending == ("B",)


@pytest.mark.parametrize(("answer", "until"), [("listened", 100), ("stopped", 19.501)])
def test_a_person_settles_it_from_data_health(river, browser_as, answer, until):
    deploy(river, "B")
    download(river, "B", end=20)
    crew, address = browser_as("crew"), owed(river)[0].remedies["Say that it listened, or had stopped"]
    assert "explain its silence" in crew.get("/admin/field/bush/downloads/").text
    said = {"answer": answer, "silences": crew.get(address).context["fingerprint"]}
    assert [crew.post(address, said).status_code for _ in range(2)] == [302, 302]
    assert not owed(river) and not study_histories(river).awaited
    assert abs(study_histories(river).listening["B"][-1].end - day(until)).total_seconds() < 1
    assert river.outages.count() == (answer == "stopped")


def test_a_page_left_open_records_no_outage_for_other_times(river, browser_as):
    deploy(river, "B")
    download(river, "B", end=15)
    crew, address = browser_as("crew"), owed(river)[0].remedies["Say that it listened, or had stopped"]
    said = {"answer": "stopped", "silences": crew.get(address).context["fingerprint"]}
    download(river, "B", start=15, end=20)
    assert "have changed since" in crew.post(address, said).text and not river.outages.exists()


def test_the_sheet_and_the_api_say_that_it_listened(river, api_as):
    deploy(river, "B", listened="yes")
    assert [each.subject for each in owed(river)] == [LOST_RUN]  # that is no download
    download(river, "B", end=20)
    assert not owed(river)
    api_as("crew").patch(f"/api/v1/studies/bush/deployments/{at_b(river).key}/", {"listened": False})
    assert [each.subject for each in owed(river)] == [LOST_RUN]


# The last two fish are too few to tell by, so each of these rests on what the files themselves show.
@pytest.mark.parametrize(
    ("more", "until"),
    [({}, 100), ({"beacon": True, "start": -10}, 39 + 5 / 6), ({"name": "VR2W_101_20140610_1.csv"}, 40)],
)
def test_a_beacon_or_a_download_date_shows_a_stop_near_the_end_of_the_run(river, more, until):
    deploy(river, "B")
    download(river, "B", end=39.9, **more)
    assert abs(at_b(river).listened_until - day(until)).total_seconds() <= 3600  # the study's midnight


@pytest.mark.parametrize(("stopped", "is_owed"), [(40, True), (70, False)])
def test_a_log_that_stops_matters_only_while_fish_pass(river, stopped, is_owed):
    deploy(river, "B")
    download(river, "B", end=stopped - 1.1)
    load(river, "events.csv", events(stamp(-10), stamp(100), stopped=stamp(stopped)))
    assert bool(owed(river)) == is_owed


def test_a_beacon_that_stops_after_the_run_is_no_fault(river):
    deploy(river, "B")
    download(river, "B", start=-10, end=70, beacon=True)
    assert not owed(river) and at_b(river).listened_until == day(100)


@pytest.mark.parametrize(
    ("name", "until"), [("VR2W_101_20140710_1.csv", 70), ("VR2W_7_20140710_1.csv", 41.5)]
)
def test_a_receiver_still_out_listened_until_the_day_in_its_file_name(river, name, until):
    deploy(river, "B", end=None)
    download(river, "B", name=name)
    assert abs(at_b(river).listened_until - day(until)).total_seconds() <= 3600
    assert not owed(river)


def test_a_receiver_that_died_before_its_download_did_not_listen_until_then(river):
    deploy(river, "B", end=None)
    download(river, "B", end=20, name="VR2W_101_20140710_1.csv")
    assert at_b(river).listened_until == at_b(river).latest_download and owed(river)


def test_a_tag_life_test_that_is_loaded_later_explains_a_silence(river):
    """The later fish carry tags that were switched on with the first."""
    river.deployments.exclude(station__name="A station").delete()
    river.fish.update(activation_time=day(0))
    deploy(river, "B")
    download(river, "B", end=20)
    assert at_b(river).silences
    load(river, "tag_life.csv", "life_days\n" + "".join(f"{19.6 + n / 20}\n" for n in range(10)))
    assert not at_b(river).silences


@pytest.mark.parametrize(("lifted", "is_owed"), [(20, True), (45, False)])
def test_a_receiver_put_back_after_the_run_owes_nothing(river, lifted, is_owed):
    deploy(river, "B", end=lifted)
    download(river, "B", end=lifted)
    load(
        river, "again.csv", f"receiver,station,start,end\n101,B station,{stamp(lifted + 5)}Z,{stamp(100)}Z\n"
    )
    assert bool(owed(river)) == is_owed == bool(study_histories(river).awaited)
