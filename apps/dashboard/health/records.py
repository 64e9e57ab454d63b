"""Checks of the field records and the uploads."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import PurePosixPath

from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils import timezone

from apps.dashboard.health.findings import Finding, add_form, change_form
from apps.dashboard.health.positions import Position, doubtful_positions
from apps.ingest.detections.codes import match_codes
from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.studies.identifiers import Code
from apps.studies.models import Place, Reach, ReleaseGroup, Station, Study
from apps.studies.models.labels import with_labels
from apps.tracks.passages.fieldwork import read_positions, read_reaches
from apps.tracks.passages.histories import study_snapshot
from apps.tracks.rules.histories.removals import fate_matters
from apps.tracks.rules.network import Network
from apps.tracks.rules.twins import TWO_ROWS, likely_twins, lines_in_two_rows, twin_suggestion

# A file that was never meant for the study cannot be put right, so its line must lapse.
REFUSAL_LAPSES = timedelta(days=30)


def fish_without_tag(study: Study) -> Iterator[Finding]:
    for fish in with_labels(study.fish.filter(tag=None).select_related("release_group")):
        group = fish.release_group.name
        yield Finding(
            fish.label, f"Of the release group {group}.", {"Give it a tag": change_form("fish", fish.pk)}
        )


def ambiguous_codes(study: Study) -> Iterator[Finding]:
    heard = {Code(*code): pk for *code, pk in study.heard_codes.values_list("space", "number", "pk")}
    tagged = {Code(*code): tag for *code, tag in study.tag_codes.values_list("space", "number", "tag")}
    for each in match_codes(heard, tagged).ambiguities:
        yield Finding(each.number, each.message, {"Edit the tag": change_form("tag", each.tags[0])})


def stations_without_line(study: Study) -> Iterator[Finding]:
    for pk, name in study.stations.filter(line=None).values_list("pk", "name"):
        yield Finding(name, "It is on no line.", {"Choose its line": change_form("station", pk)})


def places_without_reach(study: Study) -> Iterator[Finding]:
    places = study.places.exclude(Exists(Reach.objects.filter(start=OuterRef("pk")))).annotate(
        is_reached=Exists(Reach.objects.filter(end=OuterRef("pk"))),
        has_releases=Exists(ReleaseGroup.objects.filter(release_site=OuterRef("pk"))),
    )
    for place in places.filter(is_reached=False):
        if place.is_line:
            remedy = {"Add a reach to it": add_form(study, "reach", end=place.pk)}
            yield Finding(place.name, "No reach leads to or from this line.", remedy)
        elif place.has_releases:
            remedy = {"Add a reach from it": add_form(study, "reach", start=place.pk)}
            yield Finding(place.name, "Fish were released here, but no reach leads on.", remedy)


def far_positions(study: Study) -> Iterator[Finding]:
    records: list[tuple[str, Station | Place, int | None]] = [
        *(("station", each, each.line_id) for each in study.stations.all()),
        *(("line" if each.is_line else "releasesite", each, None) for each in study.places.all()),
    ]
    found = [
        (model, each.pk, each.name, Position(each.latitude, each.longitude, line))
        for model, each, line in records
        if each.latitude is not None and each.longitude is not None
    ]
    for index, doubt in sorted(doubtful_positions([position for *_, position in found]).items()):
        model, pk, name, position = found[index]
        detail = f"At latitude {position.latitude:g}, longitude {position.longitude:g}. {doubt}"
        yield Finding(name, detail, {"Correct the position": change_form(model, pk)})


def undeclared_twins(study: Study) -> Iterator[Finding]:
    reaches, remedies = read_reaches(study), {"Change the river": reverse("study-river", args=[study.slug])}
    for reach in likely_twins(reaches):
        if not reach.zone:
            detail = f"{twin_suggestion(reach)} If they are not, give it any other zone."
            yield Finding(reach.end, detail, remedies)
    for line in lines_in_two_rows(reaches, read_positions(study)):
        yield Finding(line, TWO_ROWS.format(line=line), remedies)


def unloaded_uploads(study: Study) -> Iterator[Finding]:
    """A refused or held file is put right by a later one with its bytes, or its name in any format."""
    recent = study.uploads.filter(job__created__gte=timezone.now() - REFUSAL_LAPSES, undone=None)
    uploads = list(recent.select_related("job", "archive__job").defer("report", "archive__report"))
    stopped = recent.filter(job__status=Job.Status.CANCELLED).select_related("job")
    held = {each.pk: each.report for each in stopped if each.is_held}
    loaded = {
        each.sha256: each.job.finished
        for each in reversed(uploads)
        if each.job.status == Job.Status.SUCCEEDED
    }
    told_by_a_member = {each.archive_id for each in uploads if each.job.status == Job.Status.FAILED}
    later: set[str] = set()
    for upload in uploads:  # the latest first
        names = {upload.sha256, PurePosixPath(upload.name).stem.casefold()}
        saved = loaded.get(upload.sha256)  # an earlier job may have finished later
        is_settled = not later.isdisjoint(names) or (saved and saved >= upload.job.created)
        if not is_settled and upload.pk not in told_by_a_member:
            page = reverse("upload-detail", args=[study.slug, upload.pk])
            if upload.pk in held:
                asked = " ".join(each["message"] for each in held[upload.pk].get("questions", ()))
                detail = f"It waits for an answer. {asked or 'It would change stored values.'}"
                yield Finding(upload.name, detail, {"See the changes": page})
            elif upload.job.status == Job.Status.FAILED and not _was_passed_over(upload):
                yield Finding(
                    upload.name, upload.job.error.removeprefix(f"{upload.name}, "), {"See the report": page}
                )
        if upload.job.status != Job.Status.CANCELLED or upload.pk in held:
            later |= names


def _was_passed_over(upload: Upload) -> bool:
    archive = upload.archive
    return bool(archive and (archive.undone or archive.job.status == Job.Status.SUCCEEDED))


def recoveries_without_fate(study: Study) -> Iterator[Finding]:
    keys = {
        each.label: each.pk for each in with_labels(study.fish.filter(fate="").exclude(recovered_time=None))
    }
    if not keys:
        return
    snapshot = study_snapshot(study)
    network = Network(snapshot.fieldwork.lines, snapshot.fieldwork.reaches)
    for history in (each for each in snapshot.histories.fish if each.fish_id in keys and not each.excluded):
        fish = snapshot.tracks[history.fish_id].fish
        if fish.recovered_time and fate_matters(fish, history, network):
            taken = (
                f"within a day of reaching a line, so it is taken as removed alive at {history.heard[-1]}"
                if history.removed
                else "not within a day of reaching a line, so it is taken for dead"
            )
            yield Finding(
                fish.fish_id,
                f"Its tag was recovered at {study.local(fish.recovered_time)}, {taken}.",
                {"Give its fate": change_form("fish", keys[fish.fish_id])},
            )
