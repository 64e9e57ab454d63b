"""Checks of the field records and the uploads."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef
from django.urls import reverse

from apps.dashboard.health.findings import Finding, add_form, change_form
from apps.dashboard.health.positions import Position, doubtful_positions
from apps.ingest.detections.matching import Matcher
from apps.ingest.uploads.waiting import waiting_uploads
from apps.ingest.wording import without_flags
from apps.studies.models import Place, Reach, ReleaseGroup, Station, Study
from apps.studies.models.labels import with_labels
from apps.tracks.passages.fieldwork import read_positions, read_reaches
from apps.tracks.passages.histories import study_snapshot
from apps.tracks.rules.histories.removals import fate_matters
from apps.tracks.rules.network import Network
from apps.tracks.rules.twins import TWO_ROWS, likely_twins, lines_in_two_rows, twin_suggestion


def fish_without_tag(study: Study) -> Iterator[Finding]:
    for fish in with_labels(study.fish.filter(tag=None).select_related("release_group")):
        group = fish.release_group.name
        yield Finding(
            fish.label, f"Of the release group {group}.", {"Give it a tag": change_form("fish", fish.pk)}
        )


def ambiguous_codes(study: Study) -> Iterator[Finding]:
    for each in Matcher(study).codes.ambiguities:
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
    for upload in waiting_uploads(study):
        page = upload.get_absolute_url()
        if upload.is_held:
            asked = [each["message"] for each in (upload.report or {}).get("questions", ())]
            detail = " ".join(["Nothing from it is saved until somebody answers.", *asked])
            yield Finding(upload.name, detail, {"Answer": page})
        else:
            error = without_flags(upload.job.error.removeprefix(f"{upload.name}, "))
            yield Finding(upload.name, error, {"See the report": page})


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
