"""Read a file with what the study remembers of its layout.

Nothing is stored for this. It is worked out from the uploads that are loaded, so an undo forgets.
"""

from collections.abc import Iterable

from django.db.models import Q, QuerySet

from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.mapping.reader import NAME as MAPPED
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.recognising import Unrecognised
from apps.ingest.formats.values.times import DATE_ORDERS
from apps.ingest.mappings.known import UNSAVED, KnownMappings, choose
from apps.ingest.models import Upload
from apps.ingest.uploads.layouts import asking, layout_of, layouts_of, orders_shown, states_its_zone
from apps.ingest.uploads.report import Report, items_of
from apps.ingest.uploads.stored import open_upload, options_of, read_upload
from apps.jobs.models import Job

MOST_FILES_CONSULTED = 50  # the latest, for the order of their dates
_IF_WRONG = "If that is wrong, load this file again with the right one, which replaces this reading."

Answers = dict[str, Upload]  # each answer, with the latest upload that gave it


def read_as_remembered(upload: Upload) -> list[Reading]:
    """What it takes from memory is added to `upload.options`, which the caller saves with the report."""
    try:
        readings, notes = read_upload(upload), []
    except Unrecognised:
        if not (notes := _recall_mapping(upload)):
            raise
        readings = read_upload(upload)
    # Dates that cannot be read yet do not show whether they need a clock.
    for option, recall in [("date_order", _date_orders), ("clock", _clocks)]:
        if option in upload.options or not (unread := asking(readings, option)):
            continue
        if answers := recall(upload, unread):
            notes.append(_told(option, answers))
        if len(answers) == 1:
            upload.options = upload.options | {option: next(iter(answers))}
            readings = read_upload(upload)
    readings[0].problems += notes
    return readings


def to_remember(upload: Upload, readings: list[Reading]) -> Report:
    """For its report. A saved mapping is not remembered so, since deleting it must forget it."""
    is_mapped = any(reading.format.name == MAPPED for reading in readings)
    if not is_mapped or any(each.upload and "mapping" in each.options for each in readings[0].problems):
        return {}
    is_saved = upload.study.mappings.filter(name=upload.options["mapping"].get("name")).exists()
    return {} if is_saved else {UNSAVED: True}


def _recall_mapping(upload: Upload) -> list[Problem]:
    options = options_of(upload)
    with open_upload(upload) as file:
        fitting = KnownMappings(upload.study).fitting(file, options)
    if not fitting:
        return []
    known = choose(fitting, options.file_name)
    upload.options = upload.options | {"mapping": known.definition}
    source = known.upload.pk if known.upload else None
    gives = f" and gives every row {' and '.join(known.fixed.values())}" if known.fixed else ""
    message = f"Its columns were read with {known}, which fits them{gives}. {_IF_WRONG}"
    return [Problem(message, level="warning", upload=source, options=["mapping"])]


def _told(option: str, answers: Answers) -> Problem:
    said = [f"{DATE_ORDERS.get(answer, answer)}, as in {source}" for answer, source in answers.items()]
    what = option.replace("_", " ")
    if len(answers) > 1:
        message = f"Files of this layout differ in their {what}, so none was assumed: {'; '.join(said)}."
        return Problem(message, level="warning")
    message = f"The {what} was taken to be {said[0]}, which has the same layout. {_IF_WRONG}"
    return Problem(message, level="warning", upload=next(iter(answers.values())).pk, options=[option])


def _clocks(upload: Upload, readings: list[Reading]) -> Answers:
    """Those given for its receivers or, where one is new, for any."""
    given = _of_format(upload, readings).filter(options__has_key="clock")
    given_by_hand = [each for each in given if not taken_from(each, "clock")]
    # A longer download that was given another clock has put the earlier one right.
    mended = {
        problem.get("upload")
        for each in given_by_hand
        if (each.report or {}).get("retimed")
        for problem in items_of(each.report, "problems")
    }
    sources = [each for each in given_by_hand if each.pk not in mended]

    def answers(uploads: Iterable[Upload]) -> Answers:
        found: Answers = {}
        for each in uploads:
            if each.options["clock"] not in found and _is_alike(each, readings) and not states_its_zone(each):
                found[each.options["clock"]] = each
        return found

    logs = [each.content for each in readings if isinstance(each.content, Detections | Events)]
    receivers: dict[str, set[int]] = {serial: set() for log in logs for serial in log.models}
    for relation in ("downloads", "receiver_logs"):
        for key, serial in given.values_list("pk", f"{relation}__receiver__serial"):
            receivers.get(serial, set()).add(key)
    found: Answers = {}
    for keys in {frozenset(keys) for keys in receivers.values()} or {frozenset()}:
        found |= answers(each for each in sources if each.pk in keys) or answers(sources)
    return found


def _date_orders(upload: Upload, readings: list[Reading]) -> Answers:
    """Those that were given, and those that a file's own dates settle, even one that waits its turn."""
    sources = [*_of_format(upload, readings)[:MOST_FILES_CONSULTED]]
    if upload.folder:
        waiting = upload.study.uploads.filter(folder=upload.folder, job__status=Job.Status.QUEUED)
        sources += waiting.filter(kind=upload.kind).select_related("job")[:MOST_FILES_CONSULTED]
    sources += _of_format(upload, readings).filter(options__has_key="date_order")
    found: Answers = {}
    for each in sources:
        given = each.options.get("date_order")
        if given in found or taken_from(each, "date_order") or not _is_alike(each, readings):
            continue
        if len(orders := orders_shown(each)) == 1:
            found.setdefault(orders[0], each)
        elif orders and given:
            found[given] = each
    return found


def _of_format(upload: Upload, readings: list[Reading]) -> QuerySet[Upload]:
    """The uploads that are loaded, and may be of the same layout. The latest is first."""
    formats = Q(report__format="mixed")
    for name in {reading.format.name for reading in readings}:
        formats |= Q(report__format=name)
    live = upload.study.uploads.filter(formats, job__status=Job.Status.SUCCEEDED, undone=None)
    return live.exclude(kind="archive").select_related("job")


def _is_alike(upload: Upload, readings: list[Reading]) -> bool:
    return not layouts_of(upload).isdisjoint(map(layout_of, readings))


def taken_from(upload: Upload, option: str) -> int | None:
    """The upload from which it was remembered. Then this one proves nothing, and must not pass it on."""
    notes = (each for each in items_of(upload.report, "problems") if option in each.get("options", []))
    return next((each["upload"] for each in notes if each.get("upload")), None)
