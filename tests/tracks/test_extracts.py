"""An extract holds only the study's tags, so a receiver with no row in it listened and heard none."""

import io

import pytest
from django.core.files.base import ContentFile
from django.core.management import call_command

from apps.dashboard.panels.receivers import OWED, state_of
from apps.demo.gulf import GULF
from apps.demo.simulation import CLEAN, simulated_study
from apps.ingest.formats.options import Options
from apps.ingest.uploads.inspecting import inspect_file
from apps.ingest.uploads.loading import load_paths
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.studies.models import Study
from apps.tracks.passages.histories import fish_track, study_deployments, study_histories
from tests.reports.archive.sample import undo
from tests.reports.archive.zips import exported, restored
from tests.tracks.fieldwork import day

PLAIN = "time,receiver,tag"
OTN, ETN = "datecollected,receiver,tagname", "date_time,receiver_id,acoustic_tag_id"
QUALIFIED = "datecollected,collectornumber,fieldnumber"
GROUP = 12
# B and C change receivers between two releases. Of the second, all die below A.
DEPLOYMENTS = [(1, "A", -10, 100), (2, "B", -10, 20), (3, "C", -10, 20), (4, "B", 20, 100), (5, "C", 20, 100)]


def stamp(when):
    return f"{day(when):%Y-%m-%dT%H:%M:%SZ}" if when is not None else ""


def load(study, text, name="file.csv", **said):
    upload, _ = receive(study, ContentFile(text.encode(), name), queue=False, **said)
    run_job(upload.job_id)
    for each in (upload, study):
        each.refresh_from_db()
    assert upload.job.status == "succeeded", upload.job.error
    return upload


def release(study, first, when, river="Bush", site="Top"):
    rows = (f"f{n},A69-1303-{n},{river},{site},{stamp(when)},90\n" for n in range(first, first + GROUP))
    load(study, "fish_id,tag,river,release_site,release_time,tag_life_days\n" + "".join(rows))


def deploy(study, *deployments, lost=""):
    rows = (f"{r},{line},{stamp(start)},{stamp(end)},{lost}\n" for r, line, start, end in deployments)
    load(study, "receiver,station,start,end,lost\n" + "".join(rows))


def passes(receiver, first, when):
    return [(when + lag, receiver, n) for n in range(first, first + GROUP) for lag in (0, 0.001)]


def table(rows, header=PLAIN):
    return f"{header}\n" + "".join(f"{stamp(t)},{receiver},A69-1303-{n}\n" for t, receiver, n in rows)


ROWS = [*passes(1, 100, 1), *passes(2, 100, 2), *passes(3, 100, 3), *passes(1, 200, 31)]


def lay_out(study, deployments=DEPLOYMENTS):
    load(study, "from,to,km\nTop,A,5\nA,B,5\nB,C,5\n")
    load(study, "station,line\nA,A\nB,B\nC,C\n")
    release(study, 100, 0)
    release(study, 200, 30)
    deploy(study, *deployments)
    return study


@pytest.fixture
def river(study):
    return lay_out(study)


def owed(study):
    study.refresh_from_db()
    return {
        int(each.receiver) for each in study_deployments(study).values() if state_of(each, day(999)) == OWED
    }


def deaf(study, fish="f200"):
    study.refresh_from_db()
    return fish_track(study, fish)[1].not_listening


@pytest.mark.parametrize(("header", "said"), [(PLAIN, {"extract": True}), (OTN, {}), (ETN, {})])
def test_receivers_with_no_row_listened_until_their_recovery(river, header, said):
    assert load(river, table(ROWS, header), **said).report["extract"]
    histories = study_histories(river)
    assert not (owed(river) or deaf(river) or histories.warnings or histories.awaited)
    assert [histories.listening[line][-1].end for line in "ABC"] == [day(100)] * 3


@pytest.mark.parametrize("header", [PLAIN, QUALIFIED])
def test_other_tables_prove_only_the_receivers_in_them(river, header):
    assert not load(river, table(ROWS, header)).report["extract"]
    assert deaf(river) == ("B", "C") and owed(river) >= {4, 5}


def test_a_networks_table_of_one_receiver_is_a_download(river):
    assert not load(river, table([row for row in ROWS if row[1] == 1], ETN)).report["extract"]
    assert owed(river) == {2, 3, 4, 5}


def test_it_may_come_before_the_sheets_and_survives_an_archive(study):
    load(study, table(ROWS), extract=True)
    assert not deaf(lay_out(study))
    copy = restored(exported(study), slug="copy")
    assert not (owed(copy) or deaf(copy))


def test_loaded_bytes_become_an_extract_until_that_is_undone(river):
    plain = load(river, table(ROWS))
    assert deaf(river)
    extract = load(river, table(ROWS), extract=True)
    assert extract != plain and not deaf(river)
    assert load(river, table(ROWS), extract=True) == load(river, table(ROWS)) == extract
    undo(extract)
    assert deaf(river) == ("B", "C") and fish_track(river, "f100")[1].heard == ("A", "B", "C")


def test_an_extract_of_an_earlier_release_is_known_by_its_format(river):
    upload = load(river, table(ROWS, ETN))
    del upload.report["extract"]
    upload.save()
    assert not deaf(river)


@pytest.mark.parametrize(("end", "lost"), [(100, "yes"), (None, "")])
def test_a_receiver_that_is_lost_or_still_out_is_not_proven(study, end, lost):
    lay_out(study, DEPLOYMENTS[:-1])
    deploy(study, (5, "C", 20, end), lost=lost)
    load(study, table(ROWS, OTN))
    assert deaf(study) == ("C",)


def test_nor_is_one_recovered_after_the_extract_came(river):
    upload = load(river, table(ROWS, OTN))
    type(upload.job).objects.filter(pk=upload.job_id).update(created=day(50))
    assert deaf(river) == ("B", "C")


@pytest.mark.parametrize("years", [(0, 1), (1, 0)])
def test_each_year_needs_its_own_extract(study, years):
    lay_out(study, [(1, "A", -10, 500), *DEPLOYMENTS[1:], (6, "B", 355, 500), (7, "C", 355, 500)])
    release(study, 300, 365)
    files = [ROWS, passes(1, 300, 366)]
    load(study, table(files[years[0]], OTN))
    assert deaf(study, ["f200", "f300"][years[0]]) == ()
    assert deaf(study, ["f200", "f300"][years[1]]) == ("A", "B", "C")
    assert owed(study) == [{1, 6, 7}, {1, 2, 3, 4, 5}][years[0]]
    load(study, table(files[years[1]], OTN))
    assert not (owed(study) or deaf(study) or deaf(study, "f300"))


def test_a_release_after_its_last_row_is_not_covered(river):
    load(river, table(ROWS[: -2 * GROUP], OTN))
    assert deaf(river) == ("A", "B", "C") and owed(river) == {1, 4, 5}


def test_another_river_is_not_covered_and_a_year_with_no_fish_owes_nothing(river):
    load(river, "from,to,km\nSource,D,5\n")
    load(river, "station,line\nD,D\nFar,Far\n")
    release(river, 300, 0, "Bann", "Source")
    deploy(river, (6, "D", -10, 100), (7, "Far", -10, 100), (8, "B", -800, -700), (9, "Far", 700, 800))
    load(river, table(ROWS, OTN))
    assert owed(river) == {6} and deaf(river, "f300") == ("D",)


def test_an_extract_of_the_lower_lines_does_not_speak_for_the_studys_own(river):
    deploy(river, (6, "A", -10, 100))
    load(river, table(row for row in ROWS if row[1] == 1))
    load(river, table([*passes(2, 100, 2), *passes(3, 100, 3), *passes(4, 200, 32)], OTN))
    assert owed(river) == {6} and not deaf(river)


@pytest.mark.parametrize(("name", "silent"), [("own.csv", ("B",)), ("VR2W_404_20140526_1.csv", ())])
def test_a_receivers_own_download_shows_that_it_stopped_unless_it_was_read_then(study, name, silent):
    river = lay_out(study, [*DEPLOYMENTS[:3], (404, "B", 20, 100), DEPLOYMENTS[4]])
    load(river, table(ROWS, OTN))
    load(river, table((hours / 24, 404, 999) for hours in range(20 * 24, 25 * 24, 2)), name)
    assert deaf(river) == silent


def test_the_command_the_page_and_the_api_take_the_option(river, tmp_path, browser_as, api_as, capsys):
    (path := tmp_path / "table.csv").write_text(table(ROWS))
    assert inspect_file(io.BytesIO(path.read_bytes()), Options(extract=True))["extract"]
    call_command("inspect", str(path), "--extract")
    assert "Read as an extract" in "".join(capsys.readouterr())
    crew = browser_as("crew")
    sent = {"file": ContentFile(table(ROWS).encode(), "a.csv"), "extract": "on"}
    address = crew.post("/studies/bush/uploads/new/", sent).url
    run_job(river.uploads.get(name="a.csv").job_id)
    assert "Read as an extract" in crew.get(address).text and not deaf(river)
    sent = {"file": ContentFile(table(ROWS[1:]).encode(), "b.csv"), "extract": "true"}
    assert api_as("crew").post("/api/v1/studies/bush/uploads/", sent, format="multipart").status_code == 202
    assert river.uploads.get(name="b.csv").options == {"extract": True}


@pytest.mark.slow
def test_a_simulated_study_has_the_same_histories_from_yearly_extracts(db, tmp_path):
    simulated = simulated_study(3, GULF, CLEAN)
    simulated.write(tmp_path)
    codes, years = {each.code for each in simulated.animals}, {}
    for log in simulated.logs:
        for time, code in ((t, b.code) for b in log.bursts if b.code in codes for t in b.times):
            years.setdefault(time.year, []).append(f"{time:%Y-%m-%d %H:%M:%S},{log.receiver},{code}\n")
    full, cut = (Study.objects.create(slug=name, name=name, timezone="UTC") for name in ("full", "cut"))
    assert all(
        each.succeeded for each in [*load_paths(full, [tmp_path]), *load_paths(cut, tmp_path.glob("*.csv"))]
    )
    for rows in years.values():
        load(cut, f"{OTN}\n{''.join(rows)}")
    full.refresh_from_db()
    expected, found = study_histories(full), study_histories(cut)
    assert found.fish == expected.fish
    for fish in simulated.animals:  # a line may also be out in a year with no fish of its river
        for line in simulated.truth.histories[fish.fish_id].reached:
            one, other = (
                [spell for spell in each.listening[line] if spell.end.year == fish.release_time.year]
                for each in (found, expected)
            )
            assert one == other
    assert {each.fish_id: each.heard for each in found.fish} == {
        fish: truth.heard for fish, truth in simulated.truth.histories.items()
    }
    assert not owed(cut) and not found.awaited
