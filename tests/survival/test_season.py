from datetime import timedelta
from itertools import count

import pytest
from django.db.models import F
from django.urls import reverse
from django.utils import timezone

from apps.ingest.uploads.loading import load_paths
from apps.jobs.models import Job
from apps.jobs.running import run_job
from apps.survival.fits.creating import create_fit
from apps.survival.models import Fit, Season
from apps.survival.season import refitting
from apps.survival.season.choosing import choose_model, current_fit, is_followed, meaning, why_no_answer
from apps.survival.season.provisional import provisional_reason
from apps.survival.season.refitting import refit_due_studies, waiting_for
from apps.tracks.models import Screening

SPEC = {"method": "ml", "survival": "~ reach + fork_length_mm", "detection": "~ 1"}


@pytest.fixture
def season(fitted, users):
    Season.objects.filter(pk=choose_model(fitted(SPEC, "Length"), users["analyst"]).pk).update(refits=True)
    return Season.objects.get()


@pytest.fixture
def load(stocked, tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("downloads"), count()

    def load(text):
        path = folder / f"{next(numbers)}.csv"
        path.write_text(text)
        assert all(each.succeeded for each in load_paths(stocked, [path]))

    return load


def heard(fish):
    return f"time,receiver,tag\n2021-05-02T12:00Z,R0,A69-1601-2021{fish}\n"


def wait(minutes):
    gap = timedelta(minutes=minutes)
    Job.objects.update(finished=F("finished") - gap)
    Season.objects.update(answered=F("answered") - gap)
    refit_due_studies()


def test_a_burst_of_downloads_gives_one_refit_once_they_stop(stocked, season, load):
    for fish in (21, 22, 23):
        load(heard(fish))
        wait(4)
    assert stocked.fits.count() == 1
    assert "will refit" in waiting_for(Season.objects.get())

    wait(2)
    wait(10)

    refit, first = stocked.fits.all()
    assert current_fit(stocked) == first
    assert run_job(refit.job_id).status == "succeeded"
    stocked.refresh_from_db()
    assert (current_fit(stocked), current_fit(stocked).is_stale) == (refit, False)
    assert waiting_for(Season.objects.get()) == "Waiting for a new upload."


def test_a_steady_trickle_is_refitted_within_an_hour(stocked, season, load):
    load(heard(21))
    Season.objects.update(quiet_minutes=40)
    wait(35)
    load(heard(22))
    wait(26)

    assert stocked.fits.count() == 2


def test_two_workers_that_both_find_a_refit_due_make_one(stocked, season, load):
    load(heard(21))
    for _ in range(2):
        refitting._refit(season, timezone.now())

    assert stocked.fits.count() == 2


def test_a_refit_waits_for_uploads_and_for_the_fit_before_it(stocked, season, load):
    load(heard(21))
    for job in (stocked.uploads.last().job, stocked.fits.get().job):
        Job.objects.filter(pk=job.pk).update(status="running")
        wait(10)
        assert stocked.fits.count() == 1
        Job.objects.filter(pk=job.pk).update(status="succeeded")
    wait(0)
    assert stocked.fits.count() == 2


def test_no_refit_follows_a_download_that_changes_no_history_or_while_refitting_is_off(stocked, season, load):
    load(heard(99))
    wait(10)
    Season.objects.update(refits=False)
    load(heard(21))
    wait(10)

    assert stocked.fits.count() == 1


def test_a_refused_refit_says_why_and_is_not_tried_again(stocked, season, load, browser_as):
    load("fish_id,tag,river,release_site,release_time\nlate,A69-1601-5,Main,Trap,2022-05-01 12:00\n")
    wait(10)

    assert stocked.fits.count() == 1
    page = browser_as("viewer").get(reverse("study-season", args=[stocked.slug])).text
    assert "fork_length_mm is missing for 1 of 49 fish" in page
    assert "Waiting for a new upload" in page


def test_the_chosen_model_stays_current_when_another_is_fitted(stocked, fitted, browser_as):
    first, second = fitted(SPEC), fitted(SPEC | {"survival": "~ 1"})
    follow = reverse("season-choose", args=[stocked.slug, first.pk])

    assert browser_as("crew").post(follow).status_code == 403
    assert current_fit(stocked) is None and second.converged
    browser_as("analyst").post(follow)
    browser_as("analyst").post(
        reverse("season-settings", args=[stocked.slug]), {"refits": "on", "quiet_minutes": 9}
    )
    assert current_fit(stocked) == first
    assert Season.objects.values_list("refits", "quiet_minutes").get() == (True, 9)


@pytest.fixture
def stored(stocked):
    def store(spec, converged=True):
        fit = create_fit(stocked, spec)
        Fit.objects.filter(pk=fit.pk).update(converged=converged)
        return stocked.fits.get(pk=fit.pk)

    return store


def test_with_no_model_chosen_only_a_converged_default_fit_is_the_answer(stocked, stored):
    stored(SPEC), stored({"screening": {"rule": "none"}}), stored({"eaten": "as_heard"})
    assert current_fit(stocked) is None and "default model has not been fitted" in why_no_answer(stocked)
    failed = stored({"draws": 10}, converged=False)
    assert current_fit(stocked) is None and f"fit {failed.pk} says what to try" in why_no_answer(stocked)
    own_rule = {"rule": Screening.of(stocked).rule}
    for spec in ({"seed": 3}, {"method": "ml"}, {"eaten": "cut", "screening": own_rule}):
        default = stored(spec)
        stored({}, converged=False), stored(SPEC)
        assert current_fit(stocked) == default


def test_the_chosen_model_gives_way_to_no_other_and_is_known_however_it_is_written(stocked, stored, users):
    choose_model(stored({"survival": "~ reach + year"}, converged=False), users["analyst"])
    stored({})
    assert current_fit(stocked) is None and "chosen model" in why_no_answer(stocked)
    again = stored({"seed": 5, "method": "bayes", "survival": [{"formula": "~1+year+reach"}], "draws": 900})
    other = stored({"survival": "~ reach * year"})
    assert current_fit(stocked) == again and is_followed(again) and not is_followed(other)


@pytest.mark.parametrize(
    "spec",
    [
        {},
        {"method": "ml"},
        {"preset": "chaput", "sentinel": {"Sea": 0.6}},
        {"preset": "gibson"},
        {"survival": "~0+reach", "detection": [{"where": {"line": "Sea"}, "fixed": 0.9}, "~ 0 + line"]},
        {"screening": {"rule": "none"}, "survival": "~ 0 + reach + scale(fork_length_mm)"},
    ],
)
def test_fit_again_is_of_the_same_model_after_a_new_year(stocked, stored, load, browser_as, spec):
    earlier = stored(spec)
    load(
        "fish_id,tag,river,release_site,release_time,fork_length_mm\n"
        "late,A69-1601-5,Main,Trap,2023-05-01 12:00,140\n"
    )
    client, address = browser_as("analyst"), f"{reverse('fit-new', args=[stocked.slug])}?again={earlier.pk}"
    form = client.get(address).context["form"]
    client.post(address, {each.name: each.value() for each in form if each.value() not in (None, False)})

    again = stocked.fits.first()
    assert again != earlier and meaning(again.spec, stocked) == meaning(spec, stocked)
    assert ("survival" in again.spec) == ("survival" in spec)


def test_a_script_chooses_the_model(stocked, fitted, api_as):
    fit, client, address = fitted(SPEC), api_as("analyst"), f"/api/v1/studies/{stocked.slug}/season/"

    assert client.get(address).status_code == 404
    assert client.patch(address, {"fit": fit.pk + 1}).status_code == 400
    assert api_as("crew").patch(address, {"fit": fit.pk}).status_code == 403
    reply = client.patch(address, {"fit": fit.pk, "refits": True}, format="json").json()
    assert [reply[key] for key in ("fit", "spec", "refits", "provisional")] == [fit.pk, SPEC, True, ""]
    assert (client.delete(address).status_code, client.get(address).status_code) == (204, 404)


def test_a_provisional_fit_names_the_lines_and_counts_the_fish(stocked, fitted):
    stocked.deployments.filter(receiver__serial="R2").update(end=None)
    stocked.begin_change()

    reason = provisional_reason(fitted(SPEC))

    # Of the 24 fish of 2022, ten were not heard at the sea. Those of 2021 have outlived their tags.
    assert reason.startswith(
        "10 of 48 fish could still reach a line after its latest download: Sea (10 fish)."
    )
