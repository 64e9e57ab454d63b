"""Real studies from files to estimates: by command and over REST."""

import pytest

from tests.system.sites import Site
from tests.system.studies import detections, heard, survivals

ZONE = "Europe/London"
HEARD_IN_2014 = {"A1": 10, "A2": 32, "A3": 31, "A4": 28}


@pytest.fixture
def site(tmp_path):
    with Site.ready(tmp_path) as site:
        yield site


def check_2014(result):
    assert result["diagnostics"]["converged"]
    reaches = survivals(result)
    last = reaches.pop(("A3", "A4"))
    assert (last["status"], last["estimate"]) == ("not_estimable", None)
    assert [row["status"] for row in reaches.values()] == ["estimated"] * 4
    assert reaches["A2", "A3"]["estimate"] == pytest.approx(31 / 32, abs=0.03)


@pytest.mark.slow
def test_2014_by_command(site, data):
    site.run("load", "bush-2014", data / "studies" / "river_bush_2014", "--timezone", ZONE)
    assert heard(site.json("histories", "bush-2014")) == HEARD_IN_2014
    check_2014(site.json("fit", "bush-2014"))


@pytest.mark.slow
def test_2018_gives_one_survival_across_the_line_that_has_no_download(site, data):
    site.run("load", "bush-2018", data / "studies" / "river_bush_2018", "--timezone", ZONE)
    result = site.json("fit", "bush-2018")
    reaches = survivals(result)
    assert result["diagnostics"]["converged"]
    assert reaches["A1", "A3"]["status"] == "estimated"
    for row in (reaches["A1", "A2"], reaches["A2", "A3"], detections(result)["A2"]):
        assert (row["status"], row["estimate"], row["lower"]) == ("not_estimable", None, None)


def test_2014_over_rest(site, data):
    files = sorted((data / "studies" / "river_bush_2014").iterdir())
    site.start()
    site.upload_study("rest", {path.name: path.read_bytes() for path in files}, ZONE)
    assert heard(site.get("studies/rest/histories/")) == HEARD_IN_2014
    check_2014(site.succeeded(site.queue("studies/rest/fits/", json={"spec": {}}))["result"])
