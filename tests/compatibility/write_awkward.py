"""Simulated studies with all that the upgrade from 0.2.0 has to mend. It runs in that release's shell.

kept/awkward-0.2.0.zip holds the data folder, each study's archive, and the `recorded.json` that this writes.
"""

import gzip
import json
from pathlib import Path

from apps.ingest.receiving import receive
from apps.ingest.undoing.undo import ask_to_undo
from apps.survival.questions.asking import ask
from django.core.files.base import ContentFile

from apps.accounts.models import User
from apps.ingest.uploads import read_upload
from apps.jobs.models import Job
from apps.jobs.running import run_job
from apps.studies.models import Study
from apps.survival.fits import create_fit
from apps.survival.season.choosing import choose_model
from tests.ingest.packing import archive
from tests.system.studies import MADE_UP

ana = User.objects.create_user("ana")
recorded = {"fits": {}, "names": {}}


def load(study, name, content, **options):
    file = ContentFile(content if isinstance(content, bytes) else content.encode(), name)
    upload, _ = receive(study, file, queue=False, **options)
    assert (job := run_job(upload.job_id)).status == "succeeded", job.error
    return upload


def reaches(column, *words):
    ends = ("Trap,A,9", "A,B,2", "B,C,2")
    return f"from,to,km,{column}\n" + "".join(f"{a},{b}\n" for a, b in zip(ends, words, strict=True))


def river(slug, sheet):
    study = Study.objects.create(slug=slug, name=f"Simulated {slug}", simulated=True)
    for name, text in (MADE_UP | {"reaches.csv": sheet}).items():
        load(study, name, text)
    return study


def fit(study, spec):
    """One that is finished and followed, and the same again that is still queued."""
    study.refresh_from_db()
    made = create_fit(study, spec, ana, "Finished")
    assert (job := run_job(made.job_id)).status == "succeeded", job.error
    made = study.fits.get(pk=made.pk)
    choose_model(made, ana)
    create_fit(study, spec, ana, "Queued")
    answer = None if made.is_ml else ask(made, {"ask": "by_reach_type"})
    recorded["fits"][study.slug] = {"result": made.result, "answer": answer}


def blocks(name, fixed, other):
    return [f'~ reach + I(`{name}` == "{other}")', {"where": {name: fixed}, "fixed": 0.9}]


aliases = river("aliases", reaches("Reach type", "Head pond", "Dam", "Free-flowing"))
fit(aliases, {"survival": blocks("Reach type", "Free flowing", "Head pond"), "chains": 2, "draws": 20})

spelt = river("spelt", reaches("other", "Head pond", "Dam", "Free-flowing"))
for reach in spelt.reaches.all():  # as 0.1.0 stored such a column
    reach.covariates = {"Reach_type": reach.covariates["other"]}
    reach.validate_and_save()
fit(spelt, {"method": "ml", "survival": blocks("Reach_type", "Free-flowing", "Head pond")})

weirs = river("weirs", reaches("reach_type", "pool", "dam", "riffle"))
load(weirs, "changed.csv", reaches("reach_type", "weir", "dam", "riffle"))
fit(weirs, {"method": "ml", "survival": blocks("reach_type", "riffle", "weir")})


def stations(*names, line="A"):
    return "station,line\n" + "".join(f"{name},{line}\n" for name in names)


text = Study.objects.create(slug="encodings", name="Simulated encodings", simulated=True)
RUSSIAN = ("Река Варзуга", "Устье Печоры")
first = load(text, "first.csv", stations(*RUSSIAN))
for name, content in {
    "russian.csv": stations(*RUSSIAN).encode("cp1251"),  # it changes nothing, so only the file says so
    "mixed.csv": stations("Sélune").encode() + "Årøy,A\n".encode("cp1252"),
    "mac.csv": stations("Mörrum", "Ätran", "Nærøy").encode("mac_roman"),
    "western.csv": stations("Río Eo").encode("cp1252"),
    "wide.csv": stations("Þjórsá").encode("utf-16-le"),
    "chinese.csv.gz": gzip.compress(stations("长江口北支", "崇明岛东滩", "三峡大坝").encode("gbk"), mtime=0),
    "season.zip": archive({"japanese.csv": stations("石狩川河口", "さけますセンター").encode("cp932")}),
}.items():
    load(text, name, content)
for upload in text.uploads.exclude(kind="archive"):
    recorded["names"][upload.name] = [
        row.values["station"] for row in read_upload(upload)[0].content.stations
    ]

for clock in ("UTC", "CET"):
    load(text, f"{clock}.csv", "time,receiver,tag\n2020-05-02 01:00:00,7,A69-1303-1\n", clock=clock)
MOORED = "receiver,station,start,end\n"
load(text, "long.csv", f"{MOORED}7,Río Eo,2020-04-01,2020-09-01\n")
shortened = load(text, "short.csv", f"{MOORED}7,Río Eo,2020-04-01,2020-06-01\n")
load(text, "next.csv", f"{MOORED}7,Sélune,2020-07-01,2020-09-01\n")
assert run_job(ask_to_undo(shortened, queue=False).job_id).status == "failed"
assert run_job(ask_to_undo(text.uploads.get(name="western.csv"), queue=False).job_id).status == "succeeded"

Job.objects.exclude(worker="").update(worker="host:1")
Path("recorded.json").write_text(json.dumps(recorded))
