import pytest

from tests.studies.records import revision

API = "/api/v1/studies/bush/"
DAY = {"series": "discharge", "date": "2015-05-01", "value": 1}


@pytest.mark.parametrize(
    "wrong",
    [
        {"series": "Flow rate"},
        {"value": "NaN"},
        {"date": "0015-05-01"},
        {"date": "5/1/2015"},
        {"river": "No"},
    ],
)
def test_a_bad_condition_is_refused_at_its_field(api_as, wrong):
    reply = api_as("crew").post(f"{API}conditions/", DAY | wrong, format="json")
    assert (reply.status_code, list(reply.data)) == (400, list(wrong))


@pytest.mark.parametrize("river", [None, "Zed river"])
def test_a_series_has_one_value_a_day(api_as, study, records, river):
    api, before = api_as("crew"), revision(study)
    replies = [api.post(f"{API}conditions/", DAY | {"river": river}, format="json") for _ in range(2)]
    assert [each.status_code for each in replies] == [201, 400]
    assert revision(study) == before + 1
    assert api.get(f"{API}conditions/?date_from=2015-05-01&series=discharge").data["count"] == 1


def test_an_event_shows_its_reach_and_keeps_it_from_deletion(api_as, records):
    api = api_as("crew")
    [event] = api.get(f"{API}reach-events/?from=Zed site&kind=removal").data["results"]
    assert (event["from"], event["to"], event["first_year"]) == ("Zed site", "Zed line", 2013)
    assert api.patch(f"{API}reach-events/{event['id']}/", {"last_year": 2012}).status_code == 400
    assert api.delete(f"{API}reaches/{event['reach']}/").status_code == 409


def test_a_reach_has_a_type_or_a_covariate_of_that_name_but_not_both(api_as, records):
    api, url = api_as("crew"), f"{API}reaches/{records['reaches'].pk}/"
    assert api.patch(url, {"reach_type": "weir"}, format="json").status_code == 400
    assert api.patch(url, {"covariates": {"reach_type": "weir"}}, format="json").status_code == 400
    assert api.patch(url, {"reach_type": "dam", "covariates": {}}, format="json").data["reach_type"] == "dam"


@pytest.mark.parametrize(("typed", "saved"), [("2015-05-01", 1), ("5/1/2015", 0)])
def test_the_admin_takes_no_date_that_can_be_read_two_ways(browser_as, study, typed, saved):
    browser_as("crew").post(f"/admin/studies/condition/add/?study={study.pk}", DAY | {"date": typed})
    assert study.conditions.count() == saved
