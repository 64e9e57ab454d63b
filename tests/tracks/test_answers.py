"""What a page worked out is reused, and a change still shows at once."""

from unittest.mock import patch

import pytest
from django.utils.datastructures import MultiValueDict

from apps.studies.models import Study
from apps.tracks.movement.tables import TOPICS, Migration
from apps.tracks.passages.answers import MOST_ANSWERS, Answers
from apps.tracks.passages.histories import study_snapshot, study_tracks
from apps.tracks.passages.screened import recent
from apps.tracks.predation import analysing
from apps.tracks.predation.analysing import remember_lines, study_predation
from apps.tracks.review.queue import flagged_entries
from apps.tracks.review.visits import study_visits
from apps.tracks.rules.screening.screen import Screen
from smoltweb.common.errors import Refusal
from tests.tracks.records import decide, download, lay_out, release
from tests.tracks.test_visit_cache import from_nothing

FISH = (10, 2, 1, 3, 4)


@pytest.fixture
def river(study):
    """f3 is never heard, and the others come to A on day 1 and to B as many times as their number."""
    lay_out(study)
    for number in FISH:
        release(study, f"f{number}", f"A69-1303-{number}")
    heard = [number for number in FISH if number != 3]
    download(study, "rA", *((f"A69-1303-{number}", 1) for number in heard))
    download(study, "rB", *((f"A69-1303-{number}", 2 + n / 4) for number in heard for n in range(number)))
    return study


def test_the_answers_asked_for_longest_ago_are_forgotten():
    answers = Answers()
    for question in range(MOST_ANSWERS + 1):
        answers.to(question, lambda: "old")
        answers.to(0, lambda: "new")
    assert [answers.to(question, lambda: "new") for question in (0, 2, 1)] == ["old", "old", "new"]


def test_migration_is_reused_until_the_study_changes_even_at_the_same_revision(river):
    def at_a(**query):
        return Migration(river, "residence", query).table.rows[0]

    assert at_a() is at_a()
    assert (at_a()["n"], "river" in at_a(), "river" in at_a(by=["none"])) == (4, True, False)
    decide(river, "f1", "exclude")
    assert at_a()["n"] == 3
    revision = Study.objects.get(pk=river.pk).revision
    download(river, "rA", ("A69-1303-3", 1))
    Study.objects.filter(pk=river.pk).update(revision=revision)
    assert at_a()["n"] == 4


@pytest.mark.parametrize("name", TOPICS)
def test_drawing_a_shared_table_leaves_it_as_it_was(river, name):
    first = Migration(river, name, {})
    before = repr(first.table), first.figure()
    again = Migration(river, name, {})
    assert (repr(again.table), again.figure()) == before


def test_predation_follows_its_choices_the_remembered_lines_and_decisions(river):
    assert study_predation(river) is study_predation(river)
    assert len(study_predation(river, MultiValueDict({"clusters": ["3"]})).clusters) == 3
    remember_lines(river, ["B"], [])
    assert study_predation(river).choices.grounds == ("B",)
    decide(river, "f1", "exclude")
    assert study_predation(river).smolts == 3


def test_a_refusal_of_predation_is_worked_out_once_and_lapses_with_its_cause(river):
    query = MultiValueDict({"clusters": ["5"]})
    with patch.object(analysing, "analyse", side_effect=analysing.analyse) as analyse:
        for _ in range(2):
            with pytest.raises(Refusal, match="4 tags cannot make 5 clusters"):
                study_predation(river, query)
    assert analyse.call_count == 1
    download(river, "rA", ("A69-1303-3", 1.2))
    assert study_predation(river, query).smolts == 5


@pytest.mark.parametrize("first", [True, False])
def test_only_eaten_fish_are_screened_again_to_cut_them_or_not(river, first):
    decide(river, "f4", "eaten", None, 1.5)
    recent.clear()
    before = study_snapshot(river, cut_eaten=first)
    with patch.object(Screen, "track", autospec=True, side_effect=Screen.track) as track:
        other = study_snapshot(river, cut_eaten=not first)
    assert [call.args[1].fish_id for call in track.call_args_list] == ["f4"]
    assert other == from_nothing(river, None, not first) != before
    decide(river, "f2", "eaten", None, 1.5)
    for cut in (first, not first):
        assert study_snapshot(river, cut_eaten=cut) == from_nothing(river, None, cut)


@pytest.mark.parametrize("line", ["", "B", "C"])
def test_every_slice_of_the_visits_is_that_of_the_whole_list(river, line):
    tracks, visits = study_tracks(river), study_visits(river, line=line)
    whole = [
        (f"f{n}", each) for n in sorted(FISH) for each in tracks[f"f{n}"].visits if line in ("", each.line)
    ]
    assert len(visits) == len(whole) == {"": 21, "B": 17, "C": 0}[line]
    assert list(visits) == whole
    for start in range(24):
        for stop in range(24):
            assert visits[start:stop] == whole[start:stop]


def test_a_decision_shows_at_once_among_the_visits_and_in_the_queue(river):
    assert (len(study_visits(river, status="rejected")), flagged_entries(river)) == (0, [])
    decide(river, "f1", "reject", "A", 1)
    decide(river, "f10", "exclude")
    decide(river, "f2", "exclude")
    assert [each.fish_id for each in study_visits(river, status="rejected")] == ["f1"]
    assert [each.fish_id for each in flagged_entries(river)] == ["f2", "f10"]
