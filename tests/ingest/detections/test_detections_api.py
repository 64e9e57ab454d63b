import pytest

from apps.ingest.detections import browsing
from apps.studies.models import Study
from tests.ingest.samples import VUE

URL = "/api/v1/studies/bush/detections"


@pytest.fixture
def api(api_as, loaded, load):
    load(VUE, into=Study.objects.get(slug="other"))  # none of which may show
    return api_as("viewer")


def test_each_row_has_its_fish_and_station_or_the_reason(api, loaded):
    rows = api.get(f"{URL}/").json()["results"]
    assert [row["reason"] for row in rows] == ["before_release", None, None, "outside_deployment", "stray"]
    assert rows[1] == {
        **{"time": "2020-05-02T01:02:03Z", "receiver": "101", "tag": "A69-1303-1", "sensor_value": 1.5},
        **{"sensor_unit": "m", "fish": "F1", "station": "Weir", "line": "A1", "reason": None},
        "upload": loaded["vue"].pk,
        "logged_time": "2020-05-02T01:02:03Z",
    }


@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_cursor_gives_every_row_once(api, size):
    rows, url = [], f"{URL}/?page_size={size}"
    while url:
        page = api.get(url).json()
        rows, url = rows + page["results"], page["next"]
    assert rows == api.get(f"{URL}/").json()["results"]


def test_filters_hold_for_pages_counts_and_csv(api, monkeypatch):
    monkeypatch.setattr(browsing, "LARGEST_BATCH", 2)
    for query, count in {
        **{"": 5, "fish=F1": 1, "fish=nobody": 0, "tag=2": 2, "tag=A69-1601-9": 1, "receiver=VR2W-101": 2},
        **{"station=Bay": 2, "line=A1": 2, "reason=stray": 1, "matched=true": 2, "matched=false": 3},
        **{"since=2020-05-02 02:02:03&until=2020-05-04 01:00:01": 2, "upload=999999": 0},
        **{"tag=R64K-69kHz-2": 2, "tag=R64K-9": 0},
    }.items():
        assert len(api.get(f"{URL}/?{query}").json()["results"]) == count, query
        assert api.get(f"{URL}/counts/?{query}").json()["count"] == count, query
        assert api.get(f"{URL}.csv?{query}").getvalue().count(b"\n") == count + 1, query


def test_the_csv_keeps_a_name_from_becoming_a_formula(study, api):
    study.stations.filter(name="Weir").update(name="=1+1")
    assert b",'=1+1," in api.get(f"{URL}.csv", headers={"Accept": "text/csv"}).getvalue()


def test_bad_queries_and_outsiders_are_refused(api, api_as, client):
    for query in ["cursor=x", "reason=lost", "since=soon", "page_size=0"]:
        assert api.get(f"{URL}/?{query}").status_code == 400
    for route in ["/", "/counts/", ".csv"]:
        assert api_as("outsider").get(URL + route).status_code == 404
        assert client.get(URL + route).status_code == 401


@pytest.mark.parametrize(("query", "headers"), [("format=csv", {}), ("", {"Accept": "text/csv"})])
def test_the_list_streams_csv_when_asked_and_its_errors_stay_json(api, api_as, client, query, headers):
    reply = api.get(f"{URL}/?line=A1&{query}", headers=headers)
    assert reply.streaming and reply.getvalue() == api.get(f"{URL}.csv?line=A1").getvalue()
    assert "since" in api.get(f"{URL}/?since=soon&{query}", headers=headers).json()
    assert api_as("outsider").get(f"{URL}/?{query}", headers=headers).status_code == 404
    assert client.get(f"{URL}/?{query}", headers=headers).status_code == 401
