"""A held file's questions on the pages, and what an answer applies to."""

import re

import pytest
from django.db import transaction

from apps.ingest import effects
from apps.ingest.records.questions import Choice, Question
from apps.ingest.uploads import running
from apps.studies.models import Place
from apps.tracks.passages import effects as source
from apps.tracks.passages import visit_cache
from apps.tracks.passages.histories import study_histories
from apps.tracks.passages.screened import recent as screened
from tests.ingest.samples import FISH, STUDY
from tests.ingest.uploads.test_dropzone import HTMX, URL, drop, recent, work

CORRECTED = FISH.replace("150", "155")


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


@pytest.fixture
def hold(study, loaded, crew):
    def run(text=CORRECTED, name="fish.csv"):
        drop(crew, {name: text})
        work(study)
        upload = study.uploads.first()
        assert upload.is_held
        return upload

    return run


def words(reply):
    return " ".join(re.sub(r"<[^>]*>", "", reply.text).split())


def post(browser, upload, **posted):
    return browser.post(f"{URL}{upload.pk}/answer/", {"shown": upload.job_id, **posted}, headers=HTMX)


def length(study):
    return study.fish.get(fish_id="F1").fork_length_mm


def asking(monkeypatch, *codes):
    choices = (Choice("one", "Take it as one"), Choice("two", "Keep two"))

    def ask(draft):
        for code in codes:
            draft.ask(Question(code, f"Is {code} one or two?", choices))

    monkeypatch.setattr(running, "ask_before_overwriting", ask)


def test_a_question_has_a_button_for_each_choice(study, hold, crew, monkeypatch):
    asking(monkeypatch, "pair")
    upload = hold()
    for page in (recent(crew), crew.get(upload.get_absolute_url())):
        assert "Is pair one or two?" in page.text
        assert re.findall(r'<button name="answer-pair" value="(\w+)"', page.text) == ["one", "two"]
    post(crew, upload, **{"answer-pair": "two"})
    work(study)
    assert (study.uploads.first().answers["pair"], length(study)) == ("two", 155)


def test_several_questions_each_need_an_answer(study, hold, crew, monkeypatch):
    asking(monkeypatch, "pair", "twin")
    upload = hold()
    assert recent(crew).text.count('type="radio"') == 4
    assert "Choose an answer to each" in post(crew, upload, agree="", **{"answer-pair": "two"}).text
    post(crew, upload, agree="", **{"answer-pair": "two", "answer-twin": "one"})
    work(study)
    assert {"pair": "two", "twin": "one"}.items() <= study.uploads.first().answers.items()


def test_a_stale_page_and_a_second_click_save_nothing_unseen(study, hold, crew):
    first, second = hold(FISH.replace("160.5", "170"), "a.csv"), hold(CORRECTED, "b.csv")
    post(crew, first, agree="")
    assert "answered already" in post(crew, first, agree="").text
    post(crew, second, agree="")
    work(study)
    assert "The last answer saved nothing yet. The study has changed" in words(recent(crew))
    assert "Fish F2 · Fork length (mm): from 170 to 160.5" in words(recent(crew))
    assert "read again since the page showed it" in post(crew, second, agree="").text
    work(study)
    assert length(study) == 150
    second.refresh_from_db()
    post(crew, second, agree="")
    work(study)
    assert length(study) == 155


def test_a_file_that_an_older_release_held_can_be_agreed_to(study, hold, crew):
    upload = hold()
    del upload.report["questions"], upload.report["histories_changed"]
    upload.save()
    assert "would change 1 stored value" in recent(crew).text
    assert "capture histor" not in recent(crew).text
    post(crew, upload, **{"answer-changes": "save"})
    work(study)
    assert length(study) == 155


def test_a_persons_edit_comes_first_and_stands_out(study, hold, crew):
    upload = hold(CORRECTED.replace("160.5", "170"))
    upload.report["changes"][1] |= {"edited_by": "ann", "edited_at": "2024-06-01T10:00:00Z"}
    upload.save()
    for page in (recent(crew), crew.get(upload.get_absolute_url())):
        assert re.search("Fish F2.*Edited by ann on 2024-06-01 11:00 BST.*Fish F1", words(page))
        assert page.text.count('class="edited"') == 1


def heard(study):
    return {fish.fish_id: fish.heard for fish in study_histories(study).fish}


def test_a_held_file_counts_the_fish_whose_histories_it_changes(study, hold, crew):
    before = heard(study)
    assert hold().report["histories_changed"] == 0
    late = hold(FISH.replace("2020-05-01", "2020-06-10"), "late.csv")
    assert late.report["histories_changed"] == sum(map(bool, before.values())) > 0
    assert re.search(r"would change the capture histor(y|ies) of \d fish", words(recent(crew)))
    assert heard(study) == before


def test_a_renamed_or_new_line_changes_no_history_and_a_fish_that_goes_does(study, loaded, load):
    before = effects.histories_now(study)
    old = study.places.get(name=next(filter(None, heard(study).values()))[0])
    new = Place.objects.create(study=study, name="Renamed", is_line=True)
    study.stations.filter(line=old).update(line=new)
    study.reaches.filter(start=old).update(start=new)
    study.reaches.filter(end=old).update(end=new)
    load(f"from,to\n{study_histories(study).reaches[-1].end},Sea\n", overwrite=True)
    assert effects.count_changed(before, effects.histories_now(study)) == 0
    study.fish.get(fish_id="F1").delete()
    assert effects.count_changed(before, effects.histories_now(study)) == 1


def test_a_trial_fills_no_cache(study, loaded, monkeypatch):
    screened.clear()
    saved = []
    monkeypatch.setattr(visit_cache, "save", lambda *given: saved.append(given))
    with transaction.atomic():
        assert len(effects.histories_now(study)) == len(STUDY["fish"].splitlines()) - 1
    assert (saved, screened.of(study.pk)) == ([], {})


def test_histories_that_cannot_be_built_do_not_break_an_upload(study, hold, crew, monkeypatch):
    monkeypatch.setattr(source, "screened_on_trial", lambda study: {}["broken"])
    assert hold().report["histories_changed"] is None
    assert "could not be counted" in recent(crew).text
