"""From a fit to what changed since, to another fit, to its fish and to their files."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.ingest.clocks.setting import correct_clock
from apps.ingest.models import Download
from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.survival.fits.creating import create_fit
from apps.tracks.models import Screening
from tests.survival.conftest import LOWER
from tests.survival.pages import every_part

ML, FITS = {"method": "ml"}, "/studies/bush/fits/"
PLAIN = ML | {"survival": "~ reach", "detection": "~ line"}


def load(study, folder, name, text):
    (folder / name).write_text(text)
    assert all(each.succeeded for each in load_paths(study, [folder / name]))
    study.refresh_from_db()
    return study.uploads.get(name=name)


def test_a_fit_leads_with_its_answer_and_down_to_the_files(stocked, fitted, browser_as):
    fit, viewer = (
        fitted(ML | {"survival": "~ reach * year", "detection": "~ line * year"}),
        browser_as("viewer"),
    )
    address = fit.get_absolute_url()
    page = viewer.get(address, {"part": "nonsense", "table": "survival", "page": "x"}).text
    # Cormack-Jolly-Seber by hand: 15 heard at the second line, which heard 11 of the 14 known to pass it.
    assert f"{100 * 15 / (11 / 14) / 24:.0f} survived to =&lt;b&gt;Lower" in page
    assert "figure-survival" in page and "figure-detection" not in page
    assert LOWER not in every_part(viewer, fit)

    wanted = {"quantity": "detection", "line": LOWER, "by": {"year": "2022"}}
    (row,) = (each for each in fit.result["estimates"] if wanted.items() <= each.items())
    fish = f"{address}estimates/{row['id']}/"
    assert fish in viewer.get(address, {"part": "detection"}).text
    reply = viewer.get(fish, {"fate": "Passed unheard"})
    fates = {"Heard there": 15, "Not known to have got there": 6, "Passed unheard": 3}
    assert dict(reply.context["fates"]) == fates and LOWER not in reply.text
    rows = reply.context["rows"]
    assert [(each.name, each.marks) for each, _ in rows] == [(f"2022-{at}", "101") for at in (13, 14, 15)]
    assert f"{rows[0][1]}detections/" in viewer.get(rows[0][1]).text
    heard = viewer.get(f"{rows[0][1]}detections/")
    assert [(each["time"], each["line"], each["file"].name) for each in heard.context["rows"]] == [
        ("2022-05-02 13:00:00 BST", "Upper", "detections.csv"),
        ("2022-05-04 13:00:00 BST", "Sea", "detections.csv"),
    ]
    assert "no estimate 999" in viewer.get(f"{address}estimates/999/", follow=True).text
    for each in (FITS, f"{FITS}compare/", fish, f"{address}changes/", f"{rows[0][1]}detections/"):
        assert browser_as("outsider").get(each).status_code == 404


def test_fish_that_a_set_left_out_are_not_an_estimates(stocked, fitted, browser_as):
    stocked.fish.filter(fish_id="2021-0").update(fork_length_mm=None)
    stocked.begin_change()
    fit = fitted(ML | {"missing": "drop", "models": {"survival": ["~ 1", "~ fork_length_mm"]}})
    reply = browser_as("viewer").get(f"{fit.get_absolute_url()}estimates/0/")
    assert reply.context["total"] == fit.result["fit"]["fish"] == 47


def test_a_fishs_detections_are_paged_in_time_order_across_files(stocked, tmp_path, browser_as):
    hits = [f"2021-05-01T2{at // 60}:{at % 60:02}Z,R0,A69-1601-202100" for at in range(120)]
    upload = load(stocked, tmp_path, "more.csv", "\n".join(["time,receiver,tag", *hits]))
    viewer, address = browser_as("viewer"), "/studies/bush/fish/{}/detections/"
    reply = viewer.get(address.format(stocked.fish.get(fish_id="2021-0").pk), {"page": 2})
    assert [each["file"].name for each in reply.context["rows"]] == ["more.csv"] * 20 + ["detections.csv"] * 3
    assert upload.get_absolute_url() in reply.text
    assert "No receiver has heard" in viewer.get(address.format(stocked.fish.get(fish_id="2021-23").pk)).text


def test_a_stale_fit_says_who_changed_what_and_which_fish(
    stocked, users, decide, tmp_path, api_as, browser_as
):
    header = "time,receiver,tag\n"
    early = load(stocked, tmp_path, "early.csv", f"{header}2021-05-02T12:00Z,R0,A69-1601-202122\n")
    fit, api = create_fit(stocked, ML), api_as("viewer")
    address = f"/api/v1{FITS}{fit.pk}/changes/"
    assert api.get(address).json()["stale"] is False

    run_job(ask_to_undo(early, users["crew"], queue=False).job_id)
    late = load(stocked, tmp_path, "late.csv", f"{header}2021-05-03T15:00Z,R1,A69-1601-202123\n")
    sheet = "fish_id,tag,river,release_site,release_time\nnew,A69-1601-9,Main,Trap,2021-05-01 12:00\n"
    load(stocked, tmp_path, "new.csv", sheet)
    correct_clock(Download.objects.get(upload=late), users["analyst"], seconds_ahead=60)
    fish, reach, settings = stocked.fish.get(fish_id="2021-1"), stocked.reaches.first(), Screening.of(stocked)
    fish.fork_length_mm, fish._history_user, reach.km, settings.stationary_days = 150, users["crew"], 12, 20
    for record in (reach, fish, settings):
        record.save()
    decide("2021-2", "exclude")

    found = api.get(address).json()
    counts = {"uploads": 2, "undos": 1, "edits": 2, "clocks": 1, "screening": 1, "decisions": 1}
    assert {kind: found[kind]["count"] for kind in counts} == counts
    latest = {kind: found[kind]["latest"][0] for kind in counts}
    assert [latest[kind]["who"] for kind in ("undos", "edits", "clocks", "decisions")] == [
        *("crew", "crew", "analyst", "decider")
    ]
    assert "137.0 → 150.0" in latest["edits"]["details"]
    assert latest["screening"]["details"] == "stationary after (days): 10 → 20"
    assert found["river"]["listed"] == [f"The reach {reach.start} to {reach.end}: km: 10 → 12."]
    assert [(each["fish_id"], each["kind"], each["how"]) for each in found["fish"]["listed"]] == [
        ("new", "added", ["released at Trap"]),
        ("2021-2", "gone", ["was released at Trap"]),
        ("2021-22", "history", ["Upper: heard → not heard"]),
        ("2021-23", "history", [f"{LOWER}: not heard → heard"]),
        ("2021-1", "covariates", ["fork_length_mm: 137 → 150"]),
    ]
    viewer, page = browser_as("viewer"), f"{fit.get_absolute_url()}changes/"
    assert {viewer.get(each["url"]).status_code for each in latest.values()} == {200}
    assert "late.csv" in viewer.get(page).text and LOWER not in viewer.get(page).text
    assert viewer.get(page, headers={"HX-Request": "true"}).text.startswith("5 fish differ.")
    assert api_as("outsider").get(address).status_code == 404

    stocked.decisions.get().delete()
    stocked.fish.get(fish_id="2021-2").delete()
    assert api.get(address).json()["decisions"]["latest"][0]["what"] == "Withdrawn: Excluded a deleted fish"


def test_two_fits_are_matched_by_row_and_ranked_only_on_the_same_histories(fitted, decide, browser_as):
    plain, by_year = fitted(PLAIN), fitted(PLAIN | {"detection": "~ line + year"}, LOWER)
    viewer = browser_as("viewer")

    def compared(first, second, **more):
        return viewer.get(f"{FITS}compare/", {"first": first, "second": second, **more})

    reply = compared(plain.pk, by_year.pk, quantity="detection")
    assert (reply.context["unmatched"], LOWER in reply.text) == (3 + 6, False)
    gap = by_year.result["fit"]["aicc"] - plain.result["fit"]["aicc"]
    assert f"B is the worse (ΔAICc {gap:.2f})" in reply.text and "the same data" in reply.text

    decide("2021-0", "exclude")
    later = fitted(PLAIN)
    reply = compared(plain.pk, later.pk)
    assert "1 fish only in A" in reply.text and "neither AICc nor LOO" in reply.text
    gap = later.result["estimates"][0]["estimate"] - plain.result["estimates"][0]["estimate"]
    assert float(reply.context["page"][0].gap) == pytest.approx(gap, abs=0.0005)
    assert "same fit twice" in compared(plain.pk, plain.pk).text
    for wrong in ("x", "9" * 30, create_fit(plain.study, ML).pk):
        assert "not a finished fit" in compared(plain.pk, wrong).text


def test_the_list_of_fits_is_paged_with_no_query_for_each(stocked, browser_as):
    viewer = browser_as("viewer")
    assert "No model has been fitted" in viewer.get(FITS).text and "Fit a model" not in viewer.get(FITS).text
    assert "this study has none" in viewer.get(f"{FITS}compare/").text

    def queries(more):
        for _ in range(more):
            create_fit(stocked, ML)
        stocked.begin_change()
        viewer.get(FITS)
        with CaptureQueriesContext(connection) as made:
            viewer.get(FITS)
        return len(made)

    assert queries(1) == queries(25)
    assert len(viewer.get(FITS, {"page": 2}).context["page"]) == 1
