import json

import pytest
from django.core.management import call_command

from apps.tracks.api import HistoriesSerializer
from tests.tracks.records import two_fish

JSON, CSV = "/api/v1/studies/bush/histories/", "/api/v1/studies/bush/histories.csv"


def test_a_viewer_gets_what_the_command_prints(study, api_as, capsys):
    two_fish(study)
    client = api_as("viewer")
    call_command("histories", "bush", "--json")
    assert client.get(JSON).json() == json.loads(capsys.readouterr().out)
    call_command("histories", "bush", "--csv")
    assert client.get(CSV, headers={"Accept": "text/csv"}).text == capsys.readouterr().out


def test_the_schema_describes_every_key_of_the_reply(study, api_as):
    two_fish(study)
    reply = api_as("viewer").get(JSON).json()
    assert json.loads(json.dumps(HistoriesSerializer(reply).data)) == reply


@pytest.mark.parametrize("address", [JSON, CSV])
def test_an_unknown_river_is_refused(api_as, address):
    reply = api_as("viewer").get(address, {"river": "Nile"})
    assert reply.status_code == 400
    assert "Nile" in reply.json()["detail"]
