"""A database of the first release, with rows in it, opens whole."""

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from apps.ingest.detections.downloads import latest_downloads
from apps.ingest.models import Detection, Upload
from apps.studies.models import Fish
from apps.tracks.passages.histories import study_snapshot
from smoltweb.common.times import to_microseconds
from tests.ingest.clocks.logs import at, vue

FIRST_RELEASE = ["accounts", "jobs", "studies", "ingest", "survival"]
HEARD = "2020-05-02 01:02:03"


@pytest.fixture
def old_models(transactional_db):
    first = [(app, "0001_initial") for app in FIRST_RELEASE]
    MigrationExecutor(connection).migrate([("tracks", None)])
    executor = MigrationExecutor(connection)
    executor.migrate(first)
    yield executor.loader.project_state(first).apps
    call_command("migrate", verbosity=0)


@pytest.mark.slow
def test_its_detections_histories_and_upload_are_kept_and_can_be_undone(
    old_models, client, django_user_model
):
    def make(model, **values):
        return old_models.get_model(model).objects.create(**values)

    def record(model, **values):
        return make(f"studies.{model}", study=study, **values)

    study = make("studies.Study", slug="old", name="Old", timezone="UTC")
    site, line = record("Place", name="Trap", is_release_site=True), record("Place", name="A1", is_line=True)
    record("Reach", start=site, end=line)
    river, tag, receiver = record("River", name="Bush"), record("Tag"), record("Receiver", serial="101")
    group = record("ReleaseGroup", name="G", river=river, release_site=site, release_time=at("2020-05-01"))
    record("TagCode", tag=tag, space="A69-1303", number="1")
    record("Fish", fish_id="F1", tag=tag, release_group=group)
    station = record("Station", name="Weir", line=line)
    record("Deployment", receiver=receiver, station=station, start=at("2020-04-01"), end=at("2020-07-01"))
    upload = make(
        "ingest.Upload",
        study=study,
        job=make("jobs.Job", kind="upload", status="succeeded"),
        file=default_storage.save("uploads/old", ContentFile(vue(HEARD))),
        report={"format": "vue", "kind": "detections", "rows": 1, "problems": []},
        **{"name": "old.csv", "size": 1, "kind": "detections"},
    )
    time_us, held = to_microseconds(at(HEARD)), {"upload": upload, "receiver": receiver}
    code = make("ingest.HeardCode", study=study, space="A69-1303", number="1")
    make("ingest.Detection", code=code, time_us=time_us, **held)
    make("ingest.Download", rows=1, first=at(HEARD), last=at(HEARD), spells=[[time_us, time_us]], **held)

    call_command("migrate", verbosity=0)

    upload = Upload.objects.get()
    assert list(latest_downloads(upload.study).values()) == [at(HEARD)]
    assert [list(fish.heard) for fish in study_snapshot(upload.study).histories.fish] == [["A1"]]
    user = django_user_model.objects.create_user("manager")
    upload.study.members.create(user=user, role="manager")
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    assert "Undo this upload" in client.get(upload.get_absolute_url()).text
    call_command("undo", "old", upload.pk)
    assert (Detection.objects.count(), upload.study.fish.count()) == (0, 1)


@pytest.mark.slow
def test_covariates_become_fields_only_where_they_have_their_meaning(old_models):
    for slug, fate in [("ours", "Removed"), ("theirs", "eaten")]:
        study = old_models.get_model("studies.Study").objects.create(slug=slug, name=slug, timezone="UTC")

        def record(model, study=study, **values):
            return old_models.get_model(f"studies.{model}").objects.create(study=study, **values)

        site, river = record("Place", name="Trap", is_release_site=True), record("River", name="Bush")
        record("Place", name="1", is_line=True)
        group = record(
            "ReleaseGroup", name="G", river=river, release_site=site, release_time=at("2020-05-01")
        )
        covariates = {"fate": fate, "recovered_at": 1, "activation_time": "2020-04-30", "tag_lot": 12}
        record("Fish", fish_id="F1", release_group=group, recovered_time=at(HEARD), covariates=covariates)
    call_command("migrate", verbosity=0)
    assert list(Fish.objects.values_list("fate", "covariates")) == [("removed", {}), ("", {"fate": "eaten"})]
    others = Fish.objects.values_list("recovered_at__name", "activation_time", "tag_lot")
    assert set(others) == {("1", at("2020-04-30"), "12")}
