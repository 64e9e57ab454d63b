from datetime import UTC, datetime, timedelta

import pytest
from django.core.files.base import ContentFile
from django.utils import timezone

from apps.dashboard.health.slips import stored_slips
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job

HEADER = (
    "fish_id,tag,river,release_site,release_time,fork_length_mm,tag_life_days,activation_time,is_predator"
)


def sheet(rows=(3,), **slips):
    lines = [HEADER]
    for n in range(10):
        usual = {"tag": f"A69-1303-{4330 + n}", "time": "2014-05-02 12:00", "length": 140 + n, "life": 87}
        values = usual | {"activation": "", "predator": ""} | (slips if n in rows else {})
        lines.append("F{},{tag},Bush,Trap,{time},{length},{life},{activation},{predator}".format(n, **values))
    return "\n".join(lines)


def deployments(*periods):
    rows = (f"10{n},S{n},{start}-04-01 12:00,{end}-07-01 12:00" for n, (start, end) in enumerate(periods))
    return "\n".join(["receiver,station,start,end", *rows])


def places(upload):
    return [(each["level"], each["row"], each["column"], each["value"]) for each in upload.report["problems"]]


def stored(study):
    return [(each.subject, each.code) for each in stored_slips(study)]


@pytest.mark.parametrize(
    ("slip", "column"),
    [
        ({"tag": "A69-1303-43O3"}, "tag"),
        ({"time": "2142-05-02 12:00"}, "release_time"),
        ({"time": "1914-05-02 12:00"}, "release_time"),
    ],
)
def test_what_cannot_be_true_is_refused_with_its_cell(load, study, slip, column):
    assert places(load(sheet(**slip), refused=True)) == [("error", 5, column, *slip.values())]
    assert not study.fish.exists()


@pytest.mark.parametrize(
    ("slip", "column", "code"),
    [
        ({"length": "1520"}, "fork_length_mm", "length"),
        ({"life": "870"}, "tag_life_days", "tag_life"),
        ({"time": "2012-05-02 12:00"}, "release_time", "years_apart"),
        ({"activation": "2013-05-01 12:00"}, "activation_time", "early_activation"),
        ({"time": f"{timezone.now() + timedelta(days=14):%F} 12:00"}, "release_time", "planned"),
    ],
)
def test_what_is_unusual_loads_with_a_warning_and_stays_in_data_health(load, study, slip, column, code):
    assert places(load(sheet(**slip))) == [("warning", 5, column, *slip.values())]
    assert [found for _, found in stored(study)] == [code]


@pytest.mark.parametrize("slip", [{"tag": "A69-1303-43333"}, {"time": "2004-05-02 12:00"}])
def test_what_could_be_true_but_would_do_harm_is_held(load, study, slip):
    upload, _ = receive(study, ContentFile(sheet(**slip).encode(), "fish.csv"), queue=False)
    run_job(upload.job_id)
    upload.refresh_from_db()
    [question] = upload.report["questions"]
    assert upload.is_held and question["code"] == "slips" and "row 5" in question["message"]
    assert not study.fish.exists()
    load(sheet(**slip), answers={"slips": "save"})
    assert study.fish.count() == 10 and len(stored(study)) == 1


def test_a_repeated_slip_has_one_line(load):
    [problem] = load(sheet(range(10), time="2142-05-02 12:00"), refused=True).report["problems"]
    assert problem["row"] == 2 and "Likewise in 9 more rows" in problem["message"]


def test_a_predator_is_not_judged_by_smolts(load, study):
    assert places(load(sheet(length=1400, predator="yes"))) == stored(study) == []


def test_a_stored_slip_does_not_stop_a_sheet_that_leaves_it_as_it_is(load, study):
    load(sheet())
    study.release_groups.update(release_time=datetime(2142, 1, 2, 12, tzinfo=UTC))
    study.tag_codes.filter(number="4330").update(number="433O")
    text = sheet(range(10), time="2142-01-02 12:00", life=90).replace("4330", "433O")
    assert places(load(text, overwrite=True)) == []
    assert [code for _, code in stored(study)] == ["tag_characters", "future"]


def test_a_wrong_year_shows_against_the_deployments(load, study):
    assert places(load(deployments(*[(2014, 2014)] * 4, (2004, 2014)))) == [
        ("warning", 6, "start", "2004-04-01 12:00")
    ]
    study.deployments.filter(receiver__serial="104").delete()
    assert places(load(sheet(time="2015-05-02 12:00"))) == [
        ("warning", 5, "release_time", "2015-05-02 12:00")
    ]
    study.release_groups.filter(release_time__year=2014).update(release_time=datetime(2004, 5, 2, tzinfo=UTC))
    assert "no_deployment_near" in dict(map(reversed, stored(study)))


def test_another_years_fish_may_come_before_its_deployments(load, study):
    load(deployments(*[(2018, 2018)] * 4))
    assert places(load(sheet())) == []
    assert {code for _, code in stored(study)} == {"no_deployment_near"}
    load(deployments(*[(2014, 2014)] * 4))
    assert not stored(study)
