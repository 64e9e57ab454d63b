import json
import math

from apps.studies.models import Station
from smoltweb.queries.row_text import rows_as_json


def test_text_comes_back_whole_and_no_rows_are_an_empty_list(study):
    stations = study.stations.order_by("pk").values_list("name", "line")
    assert json.loads(rows_as_json(stations)) == []
    names = ['Å "weir", \\ 100%s', "[1]", "007"]
    for name in names:
        Station.objects.create(study=study, name=name)
    assert json.loads(rows_as_json(stations)) == [[name, None] for name in names]


def test_the_least_change_to_a_number_changes_the_text(study):
    Station.objects.create(study=study, name="Weir", latitude=55.1, longitude=-6.5)
    before = rows_as_json(study.stations.all())
    study.stations.update(latitude=math.nextafter(55.1, 90))
    assert rows_as_json(study.stations.all()) != before
