import json
import os
import random
import re
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.test import Client

from apps.ingest.models import Detection
from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.studies.models import Study
from tests.ingest.formats.conditions.samples import RDB, SECOND_GAUGE
from tests.ingest.formats.exports.samples import ATS, LOTEK, LOTEK_TEXT, OTN
from tests.ingest.samples import FISH, STUDY, VUE

URL = "/studies/bush/uploads/"
HTMX = {"HX-Request": "true"}
NO_ZONE = "time,receiver,tag\n2020-05-02 01:00:00,{},A69-1303-1\n"
FOLDER = {
    **{f"bush/{'downloads/may/' * (name == 'vue')}{name}.csv": text for name, text in STUDY.items()},
    "bush/README.md": "Notes on the season",
    "bush/results/estimates.csv": "phi,p\n0.9,0.8\n",
    "bush/.old/fish.csv": FISH.replace("F1", "F9").replace("F2", "F8"),
    "bush/~$fish.csv": "locked",
}


@pytest.fixture
def crew(browser_as):
    return browser_as("crew")


def stage(browser, text):
    data = text if isinstance(text, bytes) else text.encode()
    return browser.post(f"{URL}stage/", {"file": ContentFile(data, "file")}).json()["ticket"]


def drop(browser, files, **said):
    tickets = [[name, stage(browser, text)] for name, text in files.items()]
    assert browser.post(f"{URL}staged/", {"files": json.dumps(tickets), **said}).json() == {}


def post_plainly(browser, files):
    """As a browser does with no script. Django's client would drop the folders from the names."""
    part = '--cut\r\nContent-Disposition: form-data; name="folder"; filename="{}"\r\n\r\n{}\r\n'
    body = "".join(part.format(*each) for each in files.items()) + "--cut--\r\n"
    return browser.post(f"{URL}new/", body, "multipart/form-data; boundary=cut", follow=True)


def work(study):
    for upload in study.uploads.order_by("job_id"):
        run_job(upload.job_id)


def recent(browser):
    return browser.get(f"{URL}recent/", headers=HTMX)


def outcome(study):
    return list(study.uploads.order_by("job_id").values_list("name", "sha256", "job__status", "report"))


@pytest.mark.parametrize("send", [drop, post_plainly])
def test_a_folder_in_any_order_loads_as_the_command_loads_it(study, crew, tmp_path, send):
    for name, text in FOLDER.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    by_command = Study.objects.create(slug="command", name="Command", timezone=study.timezone)
    load_paths(by_command, [tmp_path / "bush"])
    send(crew, dict(random.Random(1).sample(list(FOLDER.items()), len(FOLDER))))
    assert "HX-Trigger" not in recent(crew)
    work(study)
    assert outcome(study) == outcome(by_command)
    assert "5 of 5 files loaded" in recent(crew).text
    assert "bush/README.md, bush/results/estimates.csv." in recent(crew).text
    assert recent(crew)["HX-Trigger"] == "uploads-settled"
    send(crew, FOLDER)
    assert recent(crew).text.count("Already loaded") == study.uploads.count() == 5


def test_two_files_of_one_name_are_both_loaded(study, crew):
    tickets = [["log.csv", stage(crew, NO_ZONE.format(serial))] for serial in (101, 102)]
    crew.post(f"{URL}staged/", {"files": json.dumps(tickets), "clock": "UTC"})
    work(study)
    assert Detection.objects.count() == 2


def test_one_clock_answers_all_that_ask_and_no_other_file(study, crew):
    drop(crew, {"f/a.csv": NO_ZONE.format(7), "f/b.csv": NO_ZONE.format(8), "f/<b>.csv": VUE})
    work(study)
    assert "1 of 3 files loaded; 2 need you" in recent(crew).text
    assert "&lt;b&gt;.csv" in recent(crew).text
    asking, loaded = (f"{URL}{study.uploads.get(name=name).pk}/answer/" for name in ("a.csv", "<b>.csv"))
    assert "is not a time zone" in crew.post(asking, {"clock": "Mars"}, headers=HTMX).text
    assert "needs no answer" in crew.post(loaded, {"clock": "UTC-04:00"}, headers=HTMX).text
    crew.post(asking, {"clock": "UTC-04:00", "all": ""}, headers=HTMX)
    work(study)
    assert "3 of 3 files loaded<" in recent(crew).text
    firsts = study.uploads.filter(options__clock="UTC-04:00").values_list("report", flat=True)
    assert [report["first"] for report in firsts] == ["2020-05-02T05:00:00Z"] * 2


def test_a_file_in_a_zip_is_asked_by_itself_and_on_its_own_page(study, crew):
    packed = BytesIO()
    with ZipFile(packed, "w") as archive:
        archive.writestr("fish.csv", FISH.replace("2020-05-01", "5/6/2020"))
        archive.writestr("vue.csv", VUE)
    drop(crew, {"all.zip": packed.getvalue()})
    work(study)
    assert "1 of 2 files loaded; 1 needs you" in recent(crew).text
    sheet = study.uploads.get(name="fish.csv")
    assert 'name="date_order"' in crew.get(sheet.get_absolute_url()).text
    crew.post(f"{URL}{sheet.pk}/answer/", {"date_order": "mdy"})
    work(study)
    assert str(study.release_groups.get().release_time.date()) == "2020-05-06"
    assert "2 of 2 files loaded" in recent(crew).text


def without_serial(text):
    return re.sub("Serial Number.*\n", "", text)


def questions(browser):
    return [row.asked for row in recent(browser).context["recent"]["rows"]]


STATIONS = "station,line\nRivière,Rivière\n"
INP = "1101 3 2;\n1011 1 4;\n"
REFUSED = {
    "no zone": (NO_ZONE.format(7), {}, ["clock"]),
    "day or month": (FISH.replace("2020-05-01", "5/6/2020"), {}, ["date_order"]),
    "year first or last": (FISH.replace("2020-05-01", "20-05-13"), {}, ["date_order"]),
    "OTN in another zone": (OTN.replace("UTC", "AST"), {}, ["clock"]),
    "joined files": (STATIONS.encode("cp1252") + "Forêt,Forêt\n".encode(), {}, ["encoding"]),
    "no byte order mark": (STATIONS.encode("utf-16-le"), {"encoding": "utf-16"}, ["encoding"]),
    "ATS with no serial": (without_serial(ATS), {}, ["receiver"]),
    "Lotek text with no serial": (without_serial(LOTEK_TEXT), {}, ["receiver"]),
    "Lotek with no serial": (LOTEK, {}, ["receiver"]),
    "unnamed numbers": (INP, {}, ["covariates", "groups"]),
    "too many names": (INP, {"covariates": "a,b,c"}, ["covariates", "groups"]),
    "two gauges": (RDB + SECOND_GAUGE, {}, ["river"]),
    "unknown columns": ("Who,When\n1,2\n", {}, ["mapping"]),
    "a column short": (FISH.replace("release_time", "when"), {}, ["mapping"]),
    "a bad cell": (FISH.replace("150", "long"), {}, []),
}


@pytest.mark.parametrize(("text", "said", "asked"), REFUSED.values(), ids=REFUSED)
def test_a_refused_file_asks_for_what_would_put_it_right(study, crew, text, said, asked):
    drop(crew, {"file.csv": text}, **said)
    work(study)
    assert study.uploads.get().job.status == "failed"
    assert questions(crew) == [asked]


def test_a_serial_that_the_files_name_contradicts_is_asked_again(study, crew):
    drop(crew, {"1500042.csv": LOTEK}, receiver="1500043")
    work(study)
    assert questions(crew) == [["receiver"]]


def test_a_report_with_no_options_asks_nothing_and_shows_its_whole_message(study, crew):
    drop(crew, {"fish.csv": FISH.replace("2020-05-01", "5/6/2020")})
    work(study)
    upload = study.uploads.get()
    assert upload.report["problems"][0].pop("options") == ["date_order"]
    upload.save()
    assert questions(crew) == [[]]
    assert "Set the order of dates to dmy or mdy" in recent(crew).text


def test_a_correction_is_agreed_to_in_place(study, crew, loaded):
    drop(crew, {"fish.csv": FISH.replace("150", "151")})
    work(study)
    assert "1 stored value" in recent(crew).text
    crew.post(f"{URL}{study.uploads.first().pk}/answer/", {"agree": ""}, headers=HTMX)
    work(study)
    assert study.fish.get(fish_id="F1").fork_length_mm == 151


def test_a_strange_table_offers_its_columns_for_matching(study, crew):
    drop(crew, {"own.csv": "Who,When\n1,2\n"})
    work(study)
    assert "Match its columns" in recent(crew).text
    assert "<td>Not recognised</td>" in crew.get(URL).text


def test_too_many_files_for_one_request_are_refused_with_a_remedy(study, crew):
    page = post_plainly(crew, {f"f/{at}.csv": FISH for at in range(101)})
    assert "over 100 files, so none was saved" in page.text
    assert not study.uploads.exists()


@pytest.mark.parametrize("listing", ["", "[1]", '[["a.csv", "no ticket"]]', '[["a.csv", 5]]'])
def test_a_garbled_list_is_refused(crew, listing):
    assert "could not be read" in crew.post(f"{URL}staged/", {"files": listing}).json()["detail"]


def test_staged_files_are_deleted_when_used_or_stale(crew, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    stale, waiting = stage(crew, FISH), stage(crew, FISH)
    os.utime(next(Path(default_storage.path("incoming")).glob(f"*{stale}")), (0, 0))
    drop(crew, {"fish.csv": FISH})
    assert [name[-32:] for name in default_storage.listdir("incoming")[1]] == [waiting]
    crew.post(f"{URL}staged/", {"files": json.dumps([["late.csv", stale]])})
    assert "late.csv: It did not arrive whole" in recent(crew).text


def test_sending_needs_the_role_and_the_forms_token(study, users, browser_as):
    for name, status in (("viewer", 403), ("outsider", 404)):
        browser = browser_as(name)
        routes = ("new", "stage", "staged", "recent", "1/answer")
        assert {browser.post(f"{URL}{route}/").status_code for route in routes} == {status}
    strict = Client(enforce_csrf_checks=True)
    strict.force_login(users["crew"], backend="django.contrib.auth.backends.ModelBackend")
    token = strict.get(f"{URL}new/").cookies["csrftoken"].value
    for sent, status in (("", 403), (token, 302)):
        form = {"file": ContentFile(FISH, "fish.csv"), "csrfmiddlewaretoken": sent}
        assert strict.post(f"{URL}new/", form).status_code == status


@pytest.mark.parametrize(("kind", "day"), [("fish", "2020-05-01"), ("deployments", "2020-04-20")])
def test_unsettled_dates_in_several_rows_are_the_sheets_one_error(load, kind, day):
    text = STUDY[kind].replace(day, "5/6/2020").replace("2020-06-20", "7/7/2020")
    (problem,) = load(text, refused=True).report["problems"]
    assert "no date in the file settles it" in problem["message"]


def test_a_file_in_another_code_page_asks_for_it_and_keeps_the_answer(study, crew):
    names = ["Река Варзуга", "Устье Печоры"]
    drop(crew, {"stations.csv": "station,line\n{0},{0}\n{1},{1}\n".format(*names).encode("cp1251")})
    work(study)
    assert "Which encoding is it in?" in recent(crew).text
    url = f"{URL}{study.uploads.get().pk}/answer/"
    assert "is not an encoding" in crew.post(url, {"encoding": "russian"}, headers=HTMX).text
    crew.post(url, {"encoding": "cp1251"})
    work(study)
    assert sorted(study.stations.values_list("name", flat=True)) == names
    assert study.uploads.first().options == {"encoding": "cp1251"}
