"""Filters, exports, blank sheets and recent changes."""

import csv
import io

import pytest
from django.apps import apps
from django.contrib import admin
from django.core.files.base import ContentFile
from django.urls import reverse

from apps.ingest.formats.sheets.own import SHEETS
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.studies.admin.base import ReadOnlyStudyAdmin
from apps.studies.admin.versions import KINDS as KINDS_WITH_HISTORY
from apps.studies.models import Deployment, Fish, Member, Reach, Station, Study, StudyRecord, Tag
from tests.studies.records import admin_url, revision

FILES = {
    Fish: """\
fish_id,tag,river,release_site,release_time,fork_length_mm,tag_model,recovered_time,sex,age,scale
007,A69-1303-1|A69-1303-9,Bush,Trap,2020-10-25 01:30+00:00,150.125,V7,2020-12-01 08:00:05,F,2,007
"É, 2",2,Bush,Trap,2020-05-01 12:00,,,,,-1.5,
""",
    Reach: "from,to,km,zone,reach_type,dam\nTrap,A1,1.5,river,head_pond,1\nA1,A2,,,,\n",
    Station: "station,line,latitude,longitude\nWeir,A1,55.123,-6.500001\nBay,A2,,\n",
    Deployment: "receiver,station,start,end\n0101,Weir,2020-04-20 08:00,2020-12-20\n102,Bay,2020-04-20,\n",
}


def load(study, text, user=None):
    upload, _ = receive(study, ContentFile(text.encode(), "sheet.csv"), user=user, queue=False)
    run_job(upload.job_id)
    upload.refresh_from_db()
    assert upload.job.status == "succeeded", upload.report


def download(browser, url):
    reply = browser.get(url)
    assert reply.streaming
    return reply.getvalue().decode()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_exported_sheets_load_again_unchanged_and_into_a_study_in_another_zone(browser_as, study, other):
    for text in FILES.values():
        load(study, text)
    crew, before = browser_as("crew"), revision(study)
    for model in FILES:
        text = download(crew, admin_url(model, "export/"))
        assert len(rows_of(text)) == 2
        load(study, text)
        load(other, text)
    assert revision(study) == before
    for model, fields in [
        (Fish, "fish_id tag__model release_group__release_time fork_length_mm recovered_time covariates"),
        (Reach, "start__name end__name km zone covariates"),
        (Station, "name line__name latitude longitude"),
        (Deployment, "receiver__serial station__name start end"),
    ]:
        ours, theirs = (model.objects.filter(study=each).values(*fields.split()) for each in (study, other))
        assert list(ours) == list(theirs)


def test_an_export_follows_the_filters_and_holds_no_formula(browser_as, records, study):
    for name in ("=1+1", "@x"):
        group = records["release-groups"]
        Fish.objects.create(
            study=study, fish_id=name, release_group=group, origin="wild", covariates={name: name}
        )
    crew = browser_as("crew")
    assert 'export/?origin=wild&amp;q=%3D"' in crew.get(admin_url(Fish, "?q=%3D&origin=wild")).text
    [row] = rows_of(download(crew, admin_url(Fish, "export/?origin=wild&q=%3D&p=9")))
    assert (row["fish_id"], row["'=1+1"]) == ("'=1+1", "'=1+1")
    assert crew.get(admin_url(Fish, "export/?nonsense=1")).status_code == 400


def test_every_list_has_search_filters_and_an_export_of_the_users_studies(browser_as, records, study):
    load(study, "time,receiver,tag\n2014-05-03 10:00Z,Zed receiver,A69-1303-5\n")
    crew, outsider = browser_as("crew"), browser_as("outsider")
    for model, model_admin in admin.site._registry.items():
        if not isinstance(model_admin, ReadOnlyStudyAdmin):
            continue
        url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        shown = crew.get(url).context["cl"]
        assert shown.search_fields, model
        assert shown.has_filters, model
        assert len(rows_of(download(crew, f"{url}export/"))) == shown.result_count
        for text in (download(outsider, f"{url}export/"), outsider.get(url).text):
            assert "Zed " not in text
            assert "River Bush" not in text
    [row] = rows_of(download(crew, "/admin/ingest/detection/export/"))
    assert (row["time"], row["tag"]) == ("2014-05-03 11:00:00+01:00", "A69-1303-5")


@pytest.mark.parametrize(
    ("model", "query", "count"),
    [
        (Deployment, "state=in_the_water", 0),
        (Deployment, "state=recovered&line=Zed+line", 1),
        (Tag, "state=unused", 0),
        (Tag, "state=used", 1),
        (Fish, "group=Zed+group", 1),
        (Fish, "group=Far+group", 0),
    ],
)
def test_filters(model, query, count, browser_as, records):
    assert browser_as("crew").get(admin_url(model, f"?{query}")).context["cl"].result_count == count


def test_a_study_with_no_rows_does_not_show_anothers(browser_as, users, records, other):
    Member.objects.create(study=other, user=users["crew"])
    crew = browser_as("crew")
    assert crew.get(admin_url(Fish, f"?study__id__exact={other.pk}")).context["cl"].result_count == 0
    assert {row["study"] for row in rows_of(download(crew, admin_url(Member, "export/")))} == {
        "River Bush",
        "Another river",
    }


def test_a_blank_sheet_is_loaded_once_filled_in(browser_as, client, study):
    viewer, page = browser_as("viewer"), reverse("admin:blank-sheets")
    for sheet in SHEETS:
        url = reverse("admin:blank-sheet", args=[sheet.kind])
        assert url in viewer.get(page).text
        assert set(sheet.required) <= set(download(viewer, url).strip().split(","))
    load(study, download(viewer, f"{page}stations.csv") + "Weir,A1,55,-6\r\n")
    assert study.stations.get().longitude == -6
    assert viewer.get(f"{page}nothing.csv").status_code == 404
    assert client.get(page).status_code == 302


def test_recent_changes_name_who_did_it_by_upload_api_and_admin(browser_as, api_as, users, study):
    load(study, FILES[Station], users["crew"])
    load(study, FILES[Station].replace("55.123", "55.2"), users["analyst"])
    weir, bay = (study.stations.get(name=name).pk for name in ("Weir", "Bay"))
    api_as("manager").patch(f"/api/v1/studies/bush/stations/{weir}/", {"name": "Dam"})
    api_as("crew").delete(f"/api/v1/studies/bush/stations/{bay}/")
    browser_as("analyst").post(admin_url(Station, f"{weir}/delete/"), {"post": "yes"})
    viewer, url = browser_as("viewer"), reverse("admin:study-changes", args=["bush"])
    changes = viewer.get(url).context["changes"]
    assert [(str(each["who"]), each["action"], each["what"], each["values"][0]) for each in changes[:4]] == [
        ("analyst", "Deleted", "station Dam", ("name", "Dam")),
        ("crew", "Deleted", "station Bay", ("name", "Bay")),
        ("manager", "Changed", "station Dam", ("name", "Weir → Dam")),
        ("analyst", "Changed", "station Weir", ("latitude", "55.123 → 55.2")),
    ]
    assert "sheet.csv" in changes[3]["note"]
    assert len(viewer.get(f"{url}?kind=station&action=deleted&who=Crew").context["changes"]) == 1
    assert browser_as("outsider").get(url).status_code == 404
    assert "Weir" not in browser_as("outsider").get(reverse("admin:changes")).text


def test_a_tags_history_shows_a_code_corrected_by_upload(browser_as, users, study):
    for code in ("A69-1303-9", "A69-1601-9"):
        load(study, f"fish_id,tag,river,release_site,release_time\n1,{code},R,S,2020-05-01\n", users["crew"])
    page = browser_as("viewer").get(admin_url(Tag, f"{study.tags.get().pk}/history/")).text
    assert "A69-1303 → A69-1601" in page


def test_recent_changes_cover_every_kind_of_record():
    tables = {model for model in apps.get_models() if issubclass(model, Study | StudyRecord)}
    assert {model._meta.concrete_model for model in tables} == set(KINDS_WITH_HISTORY.values())
