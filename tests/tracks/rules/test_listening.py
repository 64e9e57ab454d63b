"""When each line listened, as a fit is told."""

from dataclasses import replace

from apps.survival.engine import FitData
from apps.survival.fits.study_data import fit_data
from apps.survival.provenance.differences import fish_differences, river_differences
from apps.tracks.rules.fieldwork import OutageRecord
from tests.tracks.fieldwork import day, deployed, fish, histories

MAY_1 = 16191  # 2014, in days since 1970 began


def data(*deployments, **more):
    return fit_data(histories(deployments=deployments, **more))


def spells(*deployments, **more):
    return [(start - MAY_1, end - MAY_1, n) for start, end, n in data(*deployments, **more).listening["A"]]


def beside(deployment):
    return replace(deployment, receiver="other", station="other bank")


def test_spells_count_the_stations_that_listened():
    lost = beside(deployed("A", 5, 60, download=30, lost=True))
    outage = OutageRecord("rA", day(20), day(40))
    found = spells(deployed("A", end=50, download=49), lost, outages=[outage])
    assert found == [(0, 5, 1), (5, 20, 2), (20, 30, 1), (40, 50, 1)]


def test_a_swap_with_an_overlap_is_no_change():
    first, second = deployed("A", end=20.04, download=20), deployed("A", 20, 50, 49, receiver="spare")
    assert spells(first, second) == [(0, 50, 1)]


def test_a_line_that_never_listened_has_no_spell_and_awaits_its_download():
    found = data(deployed("A", 3, download=None))
    assert found.listening["A"] == () and found.awaited == {"A": MAY_1 + 3}


def test_a_line_awaits_the_earliest_download_that_is_to_come():
    out = deployed("A", end=None, download=30), beside(deployed("A", end=None, download=20))
    assert data(*out).awaited == {"A": MAY_1 + 20}


def test_listening_runs_on_past_the_rated_life_and_past_every_detection():
    assert spells(deployed("A"), released=[fish(life=20)]) == [(0, 30, 1)]
    [(_, end, _)] = spells(deployed("A"), released=[fish(life=20)], heard={"f1": {"B": 70}})
    assert 70 < end < 72


def test_fieldwork_long_after_the_season_changes_nothing():
    then = data(deployed("A", end=None, download=160))
    assert not then.awaited
    assert (
        then.digest() == data(deployed("A", end=300, download=299), deployed("A", 350, None, None)).digest()
    )


def test_listening_is_stored_and_a_fit_that_froze_none_stays_current():
    found = data(deployed("A", end=None, download=30))
    assert FitData.from_json(found.to_json()) == found
    undated = tuple(replace(each, released="", release_time=None) for each in found.animals)
    old = replace(found, animals=undated, listening={}, awaited={}, zone="")
    assert old.digest() in found.digests() and not river_differences(old, found)


def test_a_change_in_listening_alone_is_explained():
    then, now = data(), data(outages=[OutageRecord("rB", day(10), day(12.5))])
    assert then.digest() not in now.digests() and not fish_differences(then, now)
    assert river_differences(then, now) == [
        "B from 2014-05-11 00:00 UTC to 2014-05-13 12:00 UTC: 1 station listening → not listening."
    ]
    assert river_differences(data(deployed("A", end=None, download=30)), then) == [
        "A from 2014-05-31 00:00 UTC to 2014-09-28 00:00 UTC: not listening → 1 station listening.",
        "A no longer awaits a download.",
    ]
