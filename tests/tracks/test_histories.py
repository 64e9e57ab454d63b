import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.ingest.detections.matching import Matcher
from apps.studies.models import Study
from apps.tracks.passages import histories, unscreened
from apps.tracks.passages.detections import DetectionCounts
from apps.tracks.passages.histories import study_histories, study_snapshot
from tests.tracks.fieldwork import day, warning
from tests.tracks.records import deploy, download, lay_out, release, two_fish


@pytest.fixture
def river(study):
    lay_out(study)
    return study


def test_detections_become_histories_and_strays_are_counted_apart(study):
    two_fish(study)
    snapshot = study_snapshot(study)
    first, second = snapshot.histories.fish
    assert (first.heard, first.not_listening, first.pending) == (("A", "C"), ("B",), ())
    assert (second.heard, second.not_listening, second.pending) == ((), ("B",), ("B",))
    assert (first.arrivals["A"], first.departures["A"]) == (day(1), day(1.5))
    assert snapshot.counts == DetectionCounts(detections=4, strays=1, stray_codes=1)


def test_a_new_stray_leaves_the_histories_as_they_were(study):
    two_fish(study)
    before = study_histories(study)
    download(study, "rA", ("A69-9001-78", 9))
    assert repr(study_histories(study)) == repr(before)


def test_another_studys_detections_are_not_heard(study):
    two_fish(study)
    other = Study.objects.create(slug="next-door", name="Next door")
    lay_out(other)
    release(other, "f1", "A69-1303-1")
    assert study_histories(other).fish[0].not_listening == ("A", "B", "C")
    assert study_snapshot(other).counts.detections == 0


def test_a_download_proves_nothing_about_another_deployment_of_its_receiver(river):
    deploy(river, "rA", "A station", start=355, end=500)
    release(river, "2014", "A69-1303-1")
    release(river, "2015", "A69-1303-2", released=365)
    download(river, "rA", ("A69-1303-1", 1))
    assert ["A" in each.not_listening for each in study_histories(river).fish] == [False, True]


def test_a_line_gathers_every_code_of_a_tag_from_every_receiver(river):
    deploy(river, "rA2", "A station")
    release(river, "f1", "A69-9006-1|A69-9006-2")
    download(river, "rA", ("A69-9006-1", 2), ("A69-9006-2", 3))
    download(river, "rA2", ("A69-9006-2", 1))
    (history,) = study_histories(river).fish
    assert (history.arrivals, history.departures) == ({"A": day(1)}, {"A": day(3)})


def test_a_tag_used_twice_is_split_by_time(river):
    first = release(river, "first", "A69-1303-1", recovered_time=day(5))
    release(river, "second", released=10, tag=first.tag)
    download(river, "rA", ("A69-1303-1", -1), ("A69-1303-1", 1))
    download(river, "rB", ("A69-1303-1", 6), ("A69-1303-1", 7), ("A69-1303-1", 12))
    result = study_histories(river)
    assert [each.heard for each in result.fish] == [("A",), ("B",)]
    assert "1 detection of the tags of 1 fish (first)" in warning(
        result, "before their release, on receiver rA"
    )
    assert "2 detections of the tags of 1 fish (first)" in warning(result, "after their recovery")


def test_detections_with_no_deployment_or_no_line_are_named(river):
    release(river, "f1", "A69-1303-1")
    deploy(river, "rX", "Weir")
    download(river, "rX", ("A69-1303-1", 1))
    download(river, "rY", ("A69-1303-1", 2), ("A69-1303-1", 3))
    result = study_histories(river)
    assert result.fish[0].heard == ()
    assert warning(result, "1 detection of 1 fish (f1) at station Weir, which is on no line")
    assert warning(result, "2 detections of 1 fish (f1) on receiver rY, outside any deployment")


def test_fish_with_no_tag_or_an_ambiguous_code_are_excluded(river):
    release(river, "1")
    release(river, "2", tag=river.tags.create(serial="no codes"))
    release(river, "3", "7")
    release(river, "4", "8")
    download(river, "rA", ("A69-1303-7", 1), ("A69-1601-7", 1), ("A69-1303-8", 1))
    fish = study_histories(river).fish
    assert [each.flags for each in fish] == [("no_tag",), ("no_tag",), ("ambiguous_code",), ()]
    assert (fish[3].excluded, fish[3].heard) == (False, ("A",))


def test_a_silent_tag_whose_number_is_heard_in_another_code_space_is_noted(river):
    release(river, "f1", "A69-1303-1")
    download(river, "rA", ("A69-1601-1", 1))
    assert "1 detection of A69-1601-1" in warning(study_histories(river), "another code space")


@pytest.mark.parametrize(
    ("of_fish", "of_tag", "of_study", "listening"),
    [
        (60, 10, 10, True),
        (10, 60, 60, False),
        (None, 60, 10, True),
        (None, None, 10, False),
        (None, None, 60, True),
    ],
)
def test_tag_life_is_the_fishs_then_the_tags_then_the_studys(river, of_fish, of_tag, of_study, listening):
    release(river, "f1", "A69-1303-1", tag_life_days=of_fish)
    river.tags.update(life_days=of_tag)
    Study.objects.update(default_tag_life_days=of_study)
    river.deployments.update(start=day(50), heard_nothing=True)
    assert study_histories(river).fish[0].not_listening == (() if listening else ("A", "B", "C"))


def test_recorded_outages_and_rulings_silence_their_lines(river):
    release(river, "f1", "A69-1303-1")
    river.deployments.update(heard_nothing=True)
    river.outages.create(receiver=river.receivers.get(serial="rA"), start=day(-1), end=day(190))
    river.silent_lines.create(line=river.places.get(name="C"), year=2014, river=river.rivers.get())
    assert study_histories(river).fish[0].not_listening == ("A", "C")


def test_covariates_are_in_one_order_and_leave_out_what_is_unknown(river):
    release(river, "f1", "A69-1303-1", origin="wild", mass_g=31, covariates={"sex": "F", "age_years": 2})
    assert repr(study_histories(river).fish[0].covariates) == repr(
        {
            "age_years": 2.0,
            "mass_g": 31.0,
            "origin": "wild",
            "release_group": "Wild",
            "release_site": "Top",
            "river": "Bush",
            "sex": "F",
            "tag_model": "V9",
            "year": "2014",
        }
    )


@pytest.mark.parametrize(
    ("stated", "year"),
    [(None, "2015"), (2013, "2013"), (2013.0, "2013"), ("2013.0", "2013"), ("13/14", "13/14")],
)
def test_the_year_is_of_release_in_the_studys_zone_unless_stated(river, stated, year):
    Study.objects.update(timezone="Pacific/Auckland")
    # Still 31 December 2014 in UTC.
    release(river, "f1", released=244.75, covariates={"year": stated} if stated else {})
    assert study_histories(river).fish[0].covariates["year"] == year


@pytest.mark.parametrize("interruptions", [1, histories.UNLOCKED_ATTEMPTS])
def test_a_change_in_the_middle_of_a_reading_is_never_half_seen(river, monkeypatch, interruptions):
    download(river, "rA", *((f"A69-1303-{n}", 1) for n in range(interruptions)))
    numbers = list(range(interruptions))

    def match_then_change(study):
        matcher = Matcher(study)
        if numbers:
            release(river, f"f{numbers[-1]}", f"A69-1303-{numbers.pop()}")
        return matcher

    monkeypatch.setattr(unscreened, "Matcher", match_then_change)
    assert [each.heard for each in study_histories(river).fish] == [("A",)] * interruptions


def test_the_number_of_queries_does_not_grow_with_the_study(study, django_assert_num_queries):
    two_fish(study)
    with CaptureQueriesContext(connection) as small:
        study_histories(study)
    for number in range(10, 30):
        release(study, f"f{number}", f"A69-1303-{number}", released=number, river=f"River {number}")
        deploy(study, f"r{number}", f"Station {number}")
        download(study, f"r{number}", (f"A69-1303-{number}", 40))
    with django_assert_num_queries(len(small)):
        study_histories(study)
