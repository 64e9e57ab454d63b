"""A small simulated study with a row in every table of an archive."""

from datetime import UTC, datetime

from django.core.files.base import ContentFile

from apps.accounts.models import User
from apps.ingest.clocks.setting import correct_clock
from apps.ingest.mappings.saved import save_mapping
from apps.ingest.models import Download
from apps.ingest.models.mappings import Mapping
from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.receiving import receive
from apps.jobs.models import Job
from apps.jobs.running import run_job
from apps.studies.models import Member, Outage, SilentLine, Study
from apps.survival.fits.creating import create_fit
from apps.survival.season.choosing import choose_model
from apps.survival.sensitivity.creating import create_fit_set
from apps.tracks.models import PredatorLine, Screening
from apps.tracks.review.deciding import decide, withdraw
from tests.ingest.clocks.logs import events
from tests.ingest.packing import archive
from tests.system.studies import MADE_UP

MARKUP = "<img src=x onerror=alert(1)>"
FISH = "fish_id,tag,river,release_site,release_time,fork_length_mm,note\n"
SENSED = "Date and Time (UTC),Receiver,Transmitter,Sensor Value,Sensor Unit\n"
FILES = {
    **MADE_UP,
    # Of this fork the reference is Z, which is first in the sheet and last by name.
    "fork.csv": "from,to,km\nC,Z,2\nC,Y,3.5\n",
    "events.csv": events("2020-04-20 08:00:00", "2020-05-06 08:00:00", ahead=120),
    "sensed.csv": SENSED
    + "2020-05-02 03:00:00,VR2W-100,A69-1303-1,,\n2020-05-02 03:01:00.25,VR2W-100,A69-1303-1,0.1,°C\n",
    "season.zip": archive(
        {
            "flow.csv": "date,discharge\n2020-05-01,12.5\n2020-05-02,0.1\n",
            "dams.csv": "from,to,event,first_year\nA,B,removal,2013\n",
        }
    ),
    "tag_life.csv": "life_days,failed,tag_lot\n"
    + "".join(f"{90 + 3 * tag},{'no' if tag == 11 else 'yes'},007\n" for tag in range(12)),
    "lengths.csv": f"{FISH}F1,A69-1303-1,Made up,Trap,2020-05-01 12:00,140.1,{MARKUP}\n",
    "corrected.csv": f"{FISH}F1,A69-1303-1,Made up,Trap,2020-05-01 12:00,150,Loch Éil\n",
    "mistake.csv": f"{FISH}F900,A69-1303-900,Elsewhere,Trap,2020-05-01 12:00,,\n",
    "birds.inp": "111 9;\n110 4;\n101 3;\n100 7;\n",
}


def undo(upload, user=None):
    job = run_job(ask_to_undo(upload, user, queue=False).job_id)
    assert job.status == "succeeded", job.error


def make_sample(spec):
    """`spec` is that of the one fit that is run."""
    study = Study.objects.create(
        slug="sample", name=f"Simulated {MARKUP}", timezone="Europe/London", simulated=True
    )
    analyst, crew = (
        User.objects.create_user(name, f"{name}@example.org", "secret") for name in ("ana", "cal")
    )
    Member.objects.create(study=study, user=analyst, role="manager")
    Member.objects.create(study=study, user=crew, role="crew")
    _load(study, crew)
    _judge(study, analyst)
    study.refresh_from_db()
    fit = create_fit(study, spec, analyst, f"Chosen {MARKUP}")
    assert run_job(fit.job_id).status == "succeeded"
    choose_model(study.fits.get(), analyst)
    create_fit(study, {"method": "ml"}, analyst, "Uploaded", study.uploads.get(name="birds.inp"))
    create_fit_set(study, "screening", {}, analyst, "Rules")
    Job.objects.filter(pk=study.fits.first().job_id).update(status="running", worker="host:1")
    return study


def _load(study, crew):
    for name, content in FILES.items():
        file = ContentFile(content if isinstance(content, bytes) else content.encode(), name)
        upload, _ = receive(study, file, user=crew, queue=False, clock="UTC" * (name == "sensed.csv"))
        assert (job := run_job(upload.job_id)).status == "succeeded", job.error
    undo(study.uploads.get(name="mistake.csv"), crew)
    download = Download.objects.get(upload=study.uploads.get(name="download.csv"), receiver__serial="101")
    for seconds in (30, 120):
        correct_clock(download, crew, seconds_ahead=seconds)
    save_mapping(
        Mapping(study=study),
        "Moorings",
        {"kind": "stations", "fields": {"station": {"column": "Site"}, "line": {"column": "Array"}}},
    )


def _judge(study, analyst):
    start, end = (datetime(2020, 6, day, tzinfo=UTC) for day in (1, 2))
    Outage.objects.create(study=study, receiver=study.receivers.first(), start=start, end=end)
    SilentLine.objects.create(study=study, line=study.places.get(name="A"), year=2019)
    Screening.objects.create(study=study, visit_gap_minutes=45)
    PredatorLine.objects.create(study=study, line=study.places.get(name="Y"), part="grounds")
    decide(study, analyst, "exclude", "F2", MARKUP)
    withdraw(decide(study, analyst, "exclude", "F3", "In error"), analyst)
    decide(study, analyst, "reject", "F4", "An echo", line="A", time=datetime(2020, 5, 2, 3, tzinfo=UTC))
