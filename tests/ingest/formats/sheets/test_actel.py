from itertools import permutations

import pytest

from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from tests.ingest.formats.sheets.samples import DISTANCES, SPATIAL, SPATIAL_TEXT, said


def reaches(study):
    return set(study.reaches.values_list("start__name", "end__name", "km"))


@pytest.mark.parametrize("order", list(permutations([SPATIAL, SPATIAL_TEXT, DISTANCES])), ids=range(6))
def test_a_workspaces_network_arrives_in_any_order(study, load, order):
    for text in order:
        load(text)
    assert reaches(study) == {("Top trap", "A", 0.5), ("A", "B", 2.1), ("B", "C", 6.9)}


@pytest.mark.parametrize(
    "order", list(permutations([SPATIAL.replace("Top trap,A,Release\n", ""), "C -- A\n"])), ids="01"
)
def test_fish_with_no_release_site_start_above_the_stated_chain(study, load, order):
    uploads = [load(text) for text in order]
    assert reaches(study) == {("unspecified", "C", None), ("C", "A", None)}
    assert "does not name B" in said(uploads[1])


@pytest.mark.parametrize(
    "text",
    [
        "A--B--C",
        "B -- C\nA -- B",
        "A -- B -- C\nC -- B -- A",
        "A -- B -- C\nA -- C",
        "C <- B <- A",
        "A -> B -- C",
    ],
)
def test_one_downstream_order(text):
    assert read_file(text.encode(), Options()).content.chain == ["A", "B", "C"]


@pytest.mark.parametrize(
    "text", ["A -- B\nA -- C", "A -- B -- C -- A", "A -- B\nC -- D", "A -- B -- C\nA -- C -- B"]
)
def test_no_single_order_asks_for_a_reaches_sheet(text):
    with pytest.raises(Unreadable, match=r"no single downstream order.*reaches sheet"):
        read_file(text.encode(), Options())


def test_distances_of_another_spatial_file_are_refused(load):
    load(SPATIAL + "d1,D,Hydrophone\n")
    assert "has 4 stations, but spatial.csv has 5" in said(load(DISTANCES, refused=True), "error")


def test_a_reaches_sheet_that_names_its_lines_as_actel_labels_stations_is_no_matrix():
    assert read_file(b"from,to\nSt.1,St.2\nSt.2,St.3\n", Options()).format.kind == "reaches"


@pytest.mark.parametrize(
    "text",
    [
        "St.1,St.2\n0,500\n700,0",
        "St.1 ;St.2\nSt.1;0;500,0\nSt.2;700;0",
        "X,St.2,St.1\nSt.1,500,0\nSt.2,0,700",
    ],
)
def test_a_matrix_however_it_is_labelled(text):
    metres = read_file(text.encode(), Options()).content.metres
    assert (metres["st1", "st2"], metres["st2", "st1"]) == (500, 700)
