"""A small made-up study in the database: Top, A, B, C, with one receiver a line. Times are days."""

from apps.accounts.models import User
from apps.ingest.models import Detection, Download, HeardCode, Upload
from apps.jobs.models import Job
from apps.studies.identifiers import split_code
from apps.tracks.models import Decision
from smoltweb.common.times import to_microseconds
from tests.tracks.fieldwork import day


def lay_out(study):
    above = study.places.create(name="Top", is_release_site=True)
    for name in "ABC":
        line = study.places.create(name=name, is_line=True)
        study.reaches.create(start=above, end=line, km=5)
        study.stations.create(name=f"{name} station", line=line)
        deploy(study, f"r{name}", f"{name} station")
        above = line


def deploy(study, receiver, station, start=-10, end=200):
    return study.deployments.create(
        receiver=study.receivers.get_or_create(serial=receiver)[0],
        station=study.stations.get_or_create(name=station)[0],
        start=day(start),
        end=day(end),
    )


def release(study, fish_id, code=None, released=0, river="Bush", **more):
    if code:
        more["tag"] = study.tags.create(model="V9")
        for each in map(split_code, code.split("|")):
            study.tag_codes.create(tag=more["tag"], space=each.space, number=each.number)
    group, _ = study.release_groups.get_or_create(
        name="Wild",
        river=study.rivers.get_or_create(name=river)[0],
        release_site=study.places.get(name="Top"),
        release_time=day(released),
    )
    return study.fish.create(fish_id=fish_id, release_group=group, **more)


def download(study, receiver, *pings):
    """Each ping is (code, day)."""
    job = Job.objects.create(kind="upload", status=Job.Status.SUCCEEDED)
    upload = Upload.objects.create(study=study, job=job, name=f"{receiver}.csv", size=1, sha256=str(job.pk))
    receiver, _ = study.receivers.get_or_create(serial=receiver)
    days = sorted(when for _, when in pings)
    spells = [[to_microseconds(day(when))] * 2 for when in sorted(set(days))]
    Download.objects.create(
        upload=upload,
        receiver=receiver,
        rows=len(pings),
        first=day(days[0]),
        last=day(days[-1]),
        spells=spells,
    )
    for code, when in pings:
        heard, _ = HeardCode.objects.get_or_create(study=study, **split_code(code)._asdict())
        Detection.objects.create(
            code=heard, receiver=receiver, time_us=to_microseconds(day(when)), upload=upload
        )
    study.begin_change()


def two_fish(study):
    """f1 is heard at A and C and f2 nowhere. B owes its download, and there is one stray."""
    lay_out(study)
    release(study, "f1", "A69-1303-1", fork_length_mm=140)
    release(study, "f2", "A69-1303-2")
    download(study, "rA", ("A69-1303-1", 1), ("A69-1303-1", 1.5), ("A69-9001-77", 4))
    download(study, "rC", ("A69-1303-1", 3))


def decide(study, fish_id, verdict, line=None, start=None, end=None):
    decision = Decision(
        study=study,
        fish=study.fish.get(fish_id=fish_id),
        verdict=verdict,
        line=line and study.places.get(name=line),
        start=day(start),
        end=day(start if line and end is None else end),
        reason="Seen",
        author=User.objects.get_or_create(username="decider")[0],
    )
    decision.validate_and_save()
    return decision
