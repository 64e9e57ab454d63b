"""What people did to a study after some moment: who, when, and where to see it."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.urls import NoReverseMatch, reverse

from apps.ingest.models import Upload
from apps.ingest.models.downloads import ClockCorrection
from apps.jobs.models import Job
from apps.studies.admin.versions import KINDS, describe_version, versions_in
from apps.studies.models import Member, Study
from apps.studies.models.history import Cause
from apps.survival.engine import as_text
from apps.tracks.models import Decision, Screening

MOST_OF_A_KIND = 10
TITLES = {
    "uploads": "Uploads",
    "undos": "Uploads undone",
    "edits": "Edits of records",
    "clocks": "Clock corrections",
    "screening": "Screening settings",
    "decisions": "Decisions",
}
VERDICTS = {"accept": "Accepted a visit of", "reject": "Rejected a visit of", "exclude": "Excluded"}

Event = dict[str, Any]
Events = dict[str, Any]


def events_since(study: Study, since: datetime) -> dict[str, Events]:
    """For each kind, how many there were and the latest few."""
    files = study.uploads.exclude(kind="histories").filter(members=None)
    files = files.select_related("job", "uploaded_by", "undone_by")
    loaded = files.filter(job__status=Job.Status.SUCCEEDED, job__finished__gt=since).order_by(
        "-job__finished"
    )
    undone = files.filter(undone__gt=since).order_by("-undone")
    clocks = _later(ClockCorrection.history.filter(download__upload__study=study), since)
    settings, decisions = (_later(versions_in(model, [study]), since) for model in (Screening, Decision))
    return {
        "uploads": _latest(loaded, lambda each: _file(each, each.job.finished, each.uploaded_by)),
        "undos": _latest(undone, lambda each: _file(each, each.undone, each.undone_by)),
        "edits": _edits(study, since),
        "clocks": _latest(
            clocks.select_related("download__receiver", "download__upload"), lambda each: _clock(study, each)
        ),
        "screening": _latest(settings, lambda each: _screening(study, each)),
        "decisions": _latest(decisions.select_related("fish", "line"), lambda each: _decision(study, each)),
    }


def _later(versions: QuerySet, since: datetime) -> QuerySet:
    later = versions.filter(history_date__gt=since).select_related("history_user")
    return later.order_by("-history_date", "-history_id")


def _latest(rows: QuerySet, describe: Any) -> Events:
    return {"count": rows.count(), "latest": list(map(describe, rows[:MOST_OF_A_KIND]))}


def _event(when: datetime | None, who: object, what: str, url: str, details: str = "") -> Event:
    return {"when": when, "who": str(who) if who else None, "what": what, "details": details, "url": url}


def _file(upload: Upload, when: datetime | None, who: object) -> Event:
    return _event(when, who, upload.name, upload.get_absolute_url(), upload.kind.replace("_", " "))


def _edits(study: Study, since: datetime) -> Events:
    """Those made by hand. What a sheet changed is in its upload's report."""
    count, versions = 0, list[Any]()
    for model in (model for model in KINDS.values() if model not in (Member, Screening, Decision)):
        own = _later(versions_in(model, [study]), since)
        if model is not Study:
            own = own.exclude(history_cause__in=[Cause.UPLOAD, Cause.UNDO])
        if found := own.count():
            count += found
            versions += own[:MOST_OF_A_KIND]
    versions.sort(key=lambda each: each.history_date, reverse=True)
    return {"count": count, "latest": [_edit(study, each) for each in versions[:MOST_OF_A_KIND]]}


def _edit(study: Study, version: Any) -> Event:
    said, options = describe_version(version, study), version.instance_type._meta
    try:
        url = reverse(f"admin:{options.app_label}_{options.model_name}_history", args=[version.id])
    except NoReverseMatch:  # it is edited within another record
        url = reverse("admin:study-changes", args=[study.slug])
    details = _values(said["values"]) if version.history_type == "~" else ""
    what = f"{said['action']} {said['what']}"
    return _event(version.history_date, version.history_user, what, url, details or said["note"] or "")


def _values(values: list[tuple[str, str]]) -> str:
    return "; ".join(f"{name}: {value}" for name, value in values)


def _clock(study: Study, version: Any) -> Event:
    action = "Removed the correction of" if version.history_type == "-" else "Corrected"
    what = f"{action} the clock of receiver {version.download.receiver}"
    url = reverse("download-clock", args=[study.slug, version.download_id])
    return _event(version.history_date, version.history_user, what, url, f"in {version.download.upload}")


def _screening(study: Study, version: Any) -> Event:
    """A study with no row has the defaults."""
    before = version.prev_record or Screening()
    after = Screening() if version.history_type == "-" else version
    pairs = (
        (field.verbose_name, getattr(before, field.attname), getattr(after, field.attname))
        for field in version.tracked_fields
        if field.name not in ("id", "study")
    )
    details = _values([(name, f"{as_text(old)} → {as_text(new)}") for name, old, new in pairs if old != new])
    url = reverse("screening", args=[study.slug])
    return _event(version.history_date, version.history_user, "Changed the settings", url, details)


def _decision(study: Study, version: Any) -> Event:
    fish, line = (getattr(version, name, None) for name in ("fish", "line"))  # either may have been deleted
    what = (
        f"{VERDICTS.get(version.verdict, 'Marked as eaten')} {f'fish {fish}' if fish else 'a deleted fish'}"
    )
    what += f" at {line}" if line else ""
    url = (
        reverse("fish-track", args=[study.slug, fish.pk])
        if fish
        else reverse("review-decisions", args=[study.slug])
    )
    if version.history_type == "-":
        return _event(version.history_date, version.history_user, f"Withdrawn: {what}", url)
    return _event(version.history_date, version.history_user or version.author, what, url, version.reason)
