"""What the drop zone lists and says, for the sender and for a second person."""

import re

import pytest
from django.core.files.base import ContentFile

from apps.ingest.models import Detection
from apps.ingest.uploads.receiving import receive
from apps.ingest.wording import without_flags
from apps.studies.models import Study
from tests.ingest.packing import archive
from tests.ingest.samples import FISH, STUDY, VUE
from tests.ingest.uploads.test_answering import CORRECTED, length, post, words
from tests.ingest.uploads.test_dropzone import FOLDER, HTMX, NO_ZONE, REFUSED, URL, drop, recent, work


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


def listed(browser):
    return [row.upload.name for row in recent(browser).context["recent"]["rows"]]


def bad_fish(count):
    header, row = FISH.splitlines()[:2]
    return "\n".join([header, *(row.replace("F1", f"G{at}").replace("150", "long") for at in range(count))])


@pytest.mark.parametrize(("count", "shown", "more"), [(1, 1, []), (3, 3, []), (5, 3, ["2"])])
def test_every_error_is_shown_or_counted(study, crew, count, shown, more):
    drop(crew, {"fish.csv": bad_fish(count)})
    work(study)
    said = words(recent(crew))
    assert (said.count("&quot;long&quot;"), re.findall(r"and (\d+) more", said)) == (shown, more)


def test_held_and_refused_sheets_stay_listed_for_everyone(study, loaded, crew, browser_as):
    drop(crew, {"a/mended.csv": CORRECTED, "b/bad.csv": bad_fish(1)})
    work(study)
    drop(crew, {"more.csv": "station,line\nNew,A1\n"})
    work(study)
    other = browser_as("analyst")
    assert sorted(listed(crew)) == ["bad.csv", "mended.csv", "more.csv"]
    assert sorted(listed(other)) == ["bad.csv", "mended.csv"]
    crew.post(f"{URL}recent/")
    assert (listed(crew), len(listed(other))) == (["mended.csv"], 2)
    post(other, study.uploads.get(name="mended.csv"), agree="")
    work(study)
    assert "1 of 2 files loaded" in recent(other).text
    assert (listed(crew), length(study)) == ([], 155)


def test_a_refusal_goes_with_a_mended_file_but_not_with_another_folders_namesake(study, crew, browser_as):
    drop(crew, {"2019/fish.csv": bad_fish(1), "2020/fish.csv": FISH})
    work(study)
    other = browser_as("analyst")
    assert listed(other) == ["fish.csv"]
    drop(crew, {"2019/fish.csv": FISH + "\n"})
    work(study)
    assert listed(other) == []


def test_a_sheet_that_a_script_sent_is_asked_about_here(study, loaded, crew):
    fish = study.fish.get(fish_id="F1")
    fish.fork_length_mm = 151
    fish.save()
    receive(study, ContentFile(CORRECTED.encode(), "fish.csv"))
    work(study)
    assert re.search("from 151 to 155 Edited by hand on 20", words(recent(crew)))


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_folder_that_was_answered_asks_nothing_when_it_comes_again(study, crew, is_zipped):
    files = {name: text for name, text in FOLDER.items() if name.count("/") == 1 and "~" not in name}
    files |= {"bush/own.csv": NO_ZONE.format(101)}
    del files["bush/README.md"]
    sent = {"bush.zip": archive(files)} if is_zipped else files
    drop(crew, sent)
    work(study)
    crew.post(f"{URL}{study.uploads.get(name__endswith='own.csv').pk}/answer/", {"clock": "UTC"})
    work(study)
    drop(crew, sent)
    work(study)
    assert f"{len(files)} of {len(files)} files loaded<" in recent(crew).text
    assert recent(crew).text.count("Already loaded") == len(files)


@pytest.mark.parametrize(("text", "said"), [each[:2] for each in REFUSED.values()], ids=REFUSED)
def test_no_page_names_a_flag(study, crew, text, said):
    drop(crew, {"file.csv": text}, **said)
    work(study)
    for page in (recent(crew), crew.get(study.uploads.get().get_absolute_url())):
        assert not re.search(r"--[a-z]|date_order", words(page))


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("Set clock (--clock) to the zone of the clock.", "Set the clock to the zone of the clock."),
        ("Or give its encoding (--encoding), such as cp1250.", "Or give its encoding, such as cp1250."),
        ("Say whose with the option river (--river): 1=A.", "Say whose with the river: 1=A."),
        ("Name them, as in --groups sex=M,F.", "Name them, as in groups sex=M,F."),
        ("Line A--B has no reach.", "Line A--B has no reach."),
    ],
)
def test_a_stored_message_is_worded_for_a_page(stored, shown):
    assert without_flags(stored) == shown


def test_a_manager_gives_the_studys_zone_once_for_all_its_sheets(study, crew, browser_as):
    Study.objects.update(timezone="UTC", timezone_is_known=False)
    drop(crew, {f"f/{name}.csv": text for name, text in STUDY.items()})
    work(study)
    answer, manager = f"{URL}{study.uploads.get(name='fish.csv').pk}/answer/", browser_as("manager")
    assert "Ask a manager" in recent(crew).text and 'name="timezone"' not in recent(crew).text
    assert "Only a manager" in crew.post(answer, {"timezone": "UTC"}, headers=HTMX).text
    assert 'name="timezone"' in recent(manager).text
    assert "is not a time zone" in manager.post(answer, {"timezone": "Mars"}, headers=HTMX).text
    manager.post(answer, {"timezone": "America/Halifax"}, headers=HTMX)
    work(study)
    study.refresh_from_db()
    assert (study.timezone, study.timezone_is_known, study.fish.count()) == ("America/Halifax", True, 2)
    assert "5 of 5 files loaded<" in recent(crew).text


def test_a_file_refused_for_want_of_a_held_one_follows_it(study, loaded, crew):
    ended = STUDY["deployments"].replace("2020-06-20 08:00", "2020-05-10 08:00")
    moved = "receiver,station,start,end\n101,Bay,2020-05-11 08:00,2020-06-20 08:00\n"
    drop(crew, {"f/a.csv": ended, "f/b.csv": moved})
    work(study)
    assert "0 of 2 files loaded; 2 need you" in recent(crew).text
    post(crew, study.uploads.get(name="a.csv"), agree="")
    work(study)
    assert "2 of 2 files loaded<" in recent(crew).text
    assert study.deployments.count() == 3


def test_the_studys_page_follows_the_files(study, crew):
    assert "no data yet" in crew.get(study.get_absolute_url()).text
    drop(crew, FOLDER)
    work(study)
    parts = crew.get("/studies/bush/starting/", headers=HTMX)
    assert "2 fish," in words(parts) and 'id="attention"' in parts.text


def test_a_loaded_download_is_read_again_with_another_clock(study, loaded, crew):
    drop(crew, {"own.csv": NO_ZONE.format(101)}, clock="UTC")
    work(study)
    upload, count = study.uploads.first(), Detection.objects.count()
    assert "Read it again with another clock or date order" in crew.get(upload.get_absolute_url()).text
    again = f"{URL}{upload.pk}/again/"
    assert "reads the same that way" in crew.post(again, {"clock": "UTC"}, follow=True).text
    assert "is not a time zone" in crew.post(again, {"clock": "Mars"}, follow=True).text
    crew.post(again, {"clock": "UTC-04:00"})
    work(study)
    assert (study.uploads.first().report["first"], Detection.objects.count()) == (
        "2020-05-02T05:00:00Z",
        count,
    )
    stating = study.uploads.get(size=len(VUE.encode()))
    assert (
        "reads the same" in crew.post(f"{URL}{stating.pk}/again/", {"clock": "UTC-04:00"}, follow=True).text
    )


def test_a_loaded_sheet_overwrites_only_what_was_shown(study, loaded, crew):
    again, fish = f"{URL}{study.uploads.get(kind='fish').pk}/again/", study.fish.get(fish_id="F1")
    assert "nothing to put back" in crew.get(again).text
    fish.fork_length_mm = 151
    fish.save()
    page = crew.get(again)
    assert re.search(r"Fish F1Fork length \(mm\)151 Edited by hand.*150", words(page))
    assert length(study) == 151
    fish.fork_length_mm = 152
    fish.save()
    page = crew.post(again, {"overwrite": "", "revision": page.context["preview"]["revision"]}, follow=True)
    work(study)
    assert "has changed since that page" in page.text and length(study) == 152
    crew.post(again, {"overwrite": "", "revision": page.context["preview"]["revision"]})
    work(study)
    assert length(study) == 150
