import pytest

from apps.dashboard.health.strays import mistyped_tags
from apps.ingest.uploads.loading import load_paths
from tests.tracks.records import download, lay_out, release


@pytest.fixture
def run(study):
    """Fish that all died unheard, and lack number 4335."""
    lay_out(study)
    for number in 4332, 4333, 4334, 4336, 4337:
        release(study, f"f{number}", f"A69-1303-{number}")


def hear(study, code, *days, receiver="rA"):
    download(study, receiver, *((code, day) for day in days))


@pytest.mark.parametrize(
    "typed",
    [
        "A69-1303-4385",
        "A69-1303-435",
        "A69-1303-43355",
        "A69-1303-3435",
        "A69-1033-4335",
        "4835",
        "A69-1303-004335",
    ],
)
def test_the_slip_is_named_and_its_dead_neighbours_are_not(run, study, typed):
    fish = release(study, "slip", typed)
    hear(study, "A69-1303-4335", 1, 1.001)
    hear(study, "A69-1303-4335", 2, receiver="rB")
    [finding] = mistyped_tags(study)
    assert finding.subject == f"Tag {typed} of fish slip"
    assert "A69-1303-4335, which is no tag of the study, has 3 hits at A, B" in finding.detail
    assert list(finding.remedies.values()) == [f"/admin/studies/tag/{fish.tag_id}/change/"]


@pytest.mark.parametrize("days", [[1], [1, 30], [-5, -4.999, 1, 1.001], [-20, -19.999]])
def test_lone_hits_and_codes_that_were_there_before_are_no_evidence(run, study, days):
    hear(study, "A69-1303-4335", *days)
    assert not list(mistyped_tags(study))


def test_a_code_heard_off_the_fishs_way_is_no_evidence(run, study):
    study.stations.filter(name="A station").update(line=study.places.create(name="Elsewhere", is_line=True))
    hear(study, "A69-1303-4335", 1, 1.001)
    assert not list(mistyped_tags(study))


def test_the_next_run_of_numbers_is_another_studys(run, study):
    for number in 4338, 4339, 4340:
        hear(study, f"A69-1303-{number}", 1, 1.001)
    assert not list(mistyped_tags(study))


@pytest.mark.slow
@pytest.mark.parametrize("year", [2014, 2018])
def test_river_bush_has_none(study, data, year):
    assert all(each.succeeded for each in load_paths(study, [data / f"studies/river_bush_{year}"]))
    assert not list(mistyped_tags(study))
