"""After an undo, join up the river that the remaining sheets describe.

Where two years' lines were merged, one year's reach may be stored only as the parts of the other's.
"""

from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.river.names import names_used, translated
from apps.ingest.records.river.network import ends_of, put_reaches, stored_reaches
from apps.ingest.records.river.orders import Network, without
from apps.ingest.undo.planning import live_uploads
from apps.ingest.undo.statements import read_again
from apps.studies.models import Place, Reach, Study

Said = tuple[Upload, Reading, list[Row]]


def river_of(study: Study) -> Network:
    return Network(study.reaches.values_list("start__name", "end__name"))


def rejoin(study: Study, before: Network, only: Upload | None = None) -> None:
    """Each change goes down to the live sheet that calls for it, and so goes when that is undone.

    Give `only` where the other sheets may be its earlier versions.
    """
    river = river_of(study)
    if river.reaches == before.reaches or not (said := _reaches_said(study, only)):
        return
    named = {place for _, _, rows in said for row in rows for place in ends_of(row)}
    orphans = [name for name in sorted(river.places - named) if _is_left_over(study.places.get(name=name))]
    rest = Network(ends for ends in river.reaches if not set(ends).intersection(orphans))
    ways = [(before.way(*ends_of(row)), each, row) for each in said for row in each[2]]
    # The shortest first, since a longer one may then run through them.
    for way, each, row in sorted(ways, key=lambda found: len(found[0])):
        if way and not rest.way(*ends_of(row)):
            rest = Network([*rest.reaches, ends_of(row)])
            _add(each, [row])
    if orphans:
        joins = [ends for ends in without(river, orphans).reaches if not rest.way(*ends)]
        _add(said[-1], [Row(1, {"from": start, "to": end}) for start, end in joins], orphans)


def _reaches_said(study: Study, only: Upload | None) -> list[Said]:
    uploads = live_uploads(study, []).filter(kind__in=["stations", "reaches", "workbook"]).order_by("job_id")
    return [
        (upload, reading, translated(reading.content, names_used(upload, reading.part)).reaches)
        for upload in (uploads.filter(pk=only.pk) if only else uploads)
        if _is_there(upload) and not (upload.report or {}).get("waits")
        for reading in read_again(upload)
        if isinstance(reading.content, Sheet) and reading.content.reaches
    ]


def _is_there(upload: Upload) -> bool:
    return upload.file.storage.exists(upload.file.name or "")


def _is_left_over(place: Place) -> bool:
    """Whether only undone files have named it, and nothing holds it but reaches that nobody edited."""
    reaches = [*place.reaches_in.all(), *place.reaches_out.all()]
    versions = [
        *place.history.all(),
        *Reach.history.filter(id__in=[each.pk for each in reaches]),
    ]
    is_used = any(
        getattr(place, name).exists()
        for name in ("stations", "release_groups", "silent_lines", "recovered_fish")
    )
    return (
        not (is_used or any(each.events.exists() for each in reaches))
        and all(each.history_upload_id for each in versions)
        and place.history.filter(history_type="+", history_upload__undone__isnull=False).exists()
    )


def _add(said: Said, rows: list[Row], orphans: list[str] | None = None) -> None:
    upload, reading, _ = said
    draft = Draft(upload.study, reading, upload)
    reaches = stored_reaches(draft)
    draft.removed += [reaches.pop(ends) for ends in list(reaches) if set(ends).intersection(orphans or ())]
    draft.removed += [draft.places[name] for name in orphans or ()]
    put_reaches(draft, rows, reaches)
    draft.save(upload)
