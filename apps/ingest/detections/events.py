"""Save what receivers logged about themselves."""

import polars as pl

from apps.ingest.clocks.listening import LONGEST_GAP_IN_LOG
from apps.ingest.clocks.periods import DAY
from apps.ingest.clocks.tallies import counted_periods
from apps.ingest.detections.downloads import listening_evidence
from apps.ingest.formats.event_kinds import EventKind
from apps.ingest.formats.events import CONNECTED_US, Events
from apps.ingest.formats.options import Options
from apps.ingest.models import Download, Upload
from apps.ingest.models.events import ReceiverEvent, ReceiverLog
from apps.ingest.records.draft import Draft
from apps.ingest.records.history import ROWS_PER_QUERY
from apps.ingest.uploads.report import Report
from smoltweb.common.times import from_microseconds

_TIME, _KIND = pl.col("time_us"), pl.col("kind")


def save_events(upload: Upload, draft: Draft, events: Events) -> Report:
    """After any detections of the same file. `new` and `duplicates` count the events that are kept."""
    study, is_alone = upload.study, draft.reading.content is events
    if any(receiver.pk is None for receiver in draft.receivers.values()):
        draft.save(upload)  # a file with no detections has not saved its receivers
    proven, tallies = listening_evidence(study), _tallies(upload, draft) if is_alone else {}
    kept = new = 0
    for (serial,), frame in events.frame.sort("time_us").partition_by("receiver", as_dict=True).items():
        log = ReceiverLog(upload=upload, receiver=draft.receivers[serial], heard=tallies.get(serial))
        log.has_detections = not is_alone and serial not in events.cut_short
        _save_log(log, frame)
        records = _records(frame)
        kept, new = kept + len(records), new + _save_records(log, records)
        if log.has_detections:
            _save_if_silent(log, draft)
    if proven != listening_evidence(study):
        study.begin_change()
    return {"events": kept, **({"new": new, "duplicates": kept - new} if is_alone else {})}


def _tallies(upload: Upload, draft: Draft) -> dict[str, list[list[int]]]:
    columns = draft.reading.columns
    if columns is None or not {"time", "receiver", "description", "data"} <= columns.names.keys():
        return {}
    said = {name: upload.options[name] for name in ("clock", "date_order") if name in upload.options}
    return counted_periods(columns, Options(**said))


def _save_log(log: ReceiverLog, frame: pl.DataFrame) -> None:
    log.first_us, log.last_us, log.running = frame["time_us"][0], frame["time_us"][-1], _running(frame)
    same = ReceiverLog.objects.filter(upload=log.upload, receiver=log.receiver).first()
    if same is None:  # a workbook may have several sheets of one receiver, and the longest is kept
        log.save()
    elif log.last_us - log.first_us > same.last_us - same.first_us:
        log.pk = same.pk
        log.save()


def _running(frame: pl.DataFrame) -> list[list[int]]:
    """Runs of records. A receiver that is revived to be downloaded logs then too, which proves nothing."""
    downloaded = pl.when(_KIND.eq(EventKind.DOWNLOADED.value)).then(_TIME)
    apart = pl.min_horizontal(_TIME - downloaded.forward_fill(), downloaded.backward_fill() - _TIME)
    routine = _KIND.is_in([EventKind.RUNNING.value, EventKind.BATTERY.value])
    runs = (
        frame.with_columns(unprompted=routine & (apart > CONNECTED_US).fill_null(True))
        .group_by(run=(_TIME.diff() > LONGEST_GAP_IN_LOG).fill_null(False).cum_sum())
        .agg(pl.col("unprompted").any(), first=_TIME.min(), last=_TIME.max())
    )
    return [
        list(run) for run in runs.filter(pl.col("unprompted")).select("first", "last").sort("first").rows()
    ]


def _records(frame: pl.DataFrame) -> pl.DataFrame:
    battery = _KIND.eq(EventKind.BATTERY.value)
    lowest = frame.filter(battery).sort("value", "time_us").filter(_TIME.floordiv(DAY).is_first_distinct())
    return pl.concat([frame.filter(~battery & _KIND.ne(EventKind.RUNNING.value)), lowest])


def _save_records(log: ReceiverLog, records: pl.DataFrame) -> int:
    """How many of them the study lacked."""
    known = set(ReceiverEvent.objects.filter(receiver=log.receiver).values_list("kind", "time_us"))
    rows = records.select("kind", "time_us", "value", pl.col("description").fill_null("").str.head(200))
    ReceiverEvent.objects.bulk_create(
        (ReceiverEvent(upload=log.upload, receiver=log.receiver, **row) for row in rows.to_dicts()),
        ROWS_PER_QUERY,
        ignore_conflicts=True,
    )
    return len(set(rows.select("kind", "time_us").rows()) - known)


def _save_if_silent(log: ReceiverLog, draft: Draft) -> None:
    period = {"first": from_microseconds(log.first_us), "last": from_microseconds(log.last_us)}
    _, is_silent = Download.objects.get_or_create(
        upload=log.upload, receiver=log.receiver, defaults={"rows": 0, **period}
    )
    if is_silent:
        draft.warn(
            None,
            f"The log of receiver {log.receiver} runs from {period['first']:%Y-%m-%d} to "
            f"{period['last']:%Y-%m-%d} (UTC) with no detections, so it counts as having listened and heard "
            "nothing. If they were left out of the export, load them too.",
        )
