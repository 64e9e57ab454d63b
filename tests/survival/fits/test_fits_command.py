import json
import re

import pytest
from django.core.management import CommandError, call_command

from apps.jobs.models import Job
from apps.studies.models import Study
from apps.survival.fits.creating import create_fit
from apps.survival.models import Fit


def listed(capsys):
    call_command("fits", "bush")
    return [re.split(r"  +", line.strip())[1:4] for line in capsys.readouterr().out.splitlines()[2:]]


def test_the_latest_is_first_with_its_method_and_standing(stocked, decide, capsys):
    done = create_fit(stocked, {"method": "ml"}, name="007")
    Fit.objects.filter(pk=done.pk).update(converged=True)
    create_fit(stocked, {}, name="1e3")
    assert listed(capsys) == [["1e3", "Bayesian", "queued"], ["007", "maximum likelihood", "converged"]]

    decide("2021-0", "exclude")
    assert listed(capsys)[1][2] == "converged, stale"


def test_a_failed_fit_says_why(stocked, capsys):
    fit = create_fit(stocked, {})
    Job.objects.filter(pk=fit.job_id).update(status="failed", error="It ran out of time.")
    call_command("fits", "bush")
    assert f"Fit {fit.pk} failed: It ran out of time." in capsys.readouterr().err


def test_json_is_the_apis_list(stocked, users, client, capsys):
    create_fit(stocked, {}, name="First")
    client.force_login(users["viewer"])
    call_command("fits", "bush", "--json")

    fits = json.loads(capsys.readouterr().out)
    assert [fit["name"] for fit in fits] == ["First"]
    assert fits == client.get("/api/v1/studies/bush/fits/").json()["results"]


def test_a_study_with_no_fit_says_how_to_make_one(stocked, capsys):
    create_fit(stocked, {})
    Study.objects.create(slug="new", name="New")
    call_command("fits", "new")
    printed = capsys.readouterr()
    assert printed.out == "" and "`smoltweb fit new`" in printed.err


def test_a_mistyped_study_is_refused_with_the_names(study):
    with pytest.raises(CommandError, match=r'no study "bsh"\. The studies are: bush'):
        call_command("fits", "bsh")
