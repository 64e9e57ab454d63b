"""Take back detections. Each is stored under the first upload that held it, so others' are put back."""

from collections import defaultdict
from collections.abc import Callable, Collection

import polars as pl
from django.apps import apps

from apps.ingest.detections.copies import Copies, may_hold_copies
from apps.ingest.detections.queries import count_stored_under, delete_detections, delete_unheard_codes
from apps.ingest.detections.storing import Inserter, keyed_batches
from apps.ingest.formats.detections import Detections
from apps.ingest.models import Detection, Download, Upload
from apps.ingest.models.undos import InTheWay, Undo
from apps.ingest.undo.statements import read_again
from apps.ingest.uploads.stored import is_read_as_before
from apps.jobs.running import Watcher
from apps.studies.identifiers import same_serial, split_at_last_number
from apps.studies.models import Receiver, Study
from smoltweb.common.times import to_microseconds


def overlapping(uploads: list[Upload]) -> dict[Upload, list[Download]]:
    """The downloads that may have some of the same pings as these uploads', oldest upload first."""
    going = Download.objects.filter(upload__in=uploads, rows__gt=0)
    by_receiver = defaultdict(list)
    for download in going.select_related("upload").defer("spells", "upload__report"):
        by_receiver[download.receiver_id].append(download)
    others = Download.objects.filter(receiver__in=going.values("receiver"), rows__gt=0)
    others = others.exclude(upload__in=uploads).select_related("upload__study", "receiver").defer("spells")
    found = defaultdict(list)
    for download in others.order_by("upload__job__finished", "upload__job", "pk"):
        if any(_may_share(download, each) for each in by_receiver[download.receiver_id]):
            found[download.upload].append(download)
    return dict(found)


def _may_share(other: Download, going: Download) -> bool:
    """A copy with another clock need not overlap, but then it has pings that are not stored under it."""
    if going.first <= other.last and other.first <= going.last:
        return True
    period = to_microseconds(going.first), to_microseconds(going.last)
    return may_hold_copies(other, going.upload, *period) and count_stored_under(other) < other.rows


def take_back_detections(study: Study, uploads: list[Upload], progress: Watcher) -> dict[str, int]:
    """In a transaction that holds the study. It also deletes all else that belongs to the uploads."""
    others = overlapping(uploads)
    deleted = delete_detections(study, uploads, lambda share: progress(share / 2, "Removing detections"))
    kept = 0
    for done, (other, downloads) in enumerate(others.items() if deleted else ()):

        def watch(share: float, done: int = done, name: str = other.name) -> None:
            progress((1 + (done + share) / len(others)) / 2, f"Keeping what {name} also holds")

        watch(0)
        kept += _put_back(other, downloads, watch)
    for model in apps.get_models():
        belongs = any(each.name == "upload" and each.related_model is Upload for each in model._meta.fields)
        if belongs and model not in (Detection, Undo):
            model._base_manager.filter(upload__in=uploads).delete()
    if deleted:
        delete_unheard_codes(study)
    return {"detections_removed": deleted - kept, "detections_kept": kept}


def _put_back(upload: Upload, downloads: list[Download], progress: Callable[[float], None]) -> int:
    frames = [each.content.frame for each in read_again(upload) if isinstance(each.content, Detections)]
    receivers, rows = _receivers(upload, downloads, frames), sum(download.rows for download in downloads)
    kept = done = 0
    for frame in frames:
        wanted = frame.filter(
            pl.col("receiver").is_in([each for each in frame["receiver"].unique() if each in receivers])
        )
        batches = keyed_batches(upload.study, wanted, receivers) if len(wanted) else ()
        inserter, copies = Inserter(upload), Copies(upload, frame, receivers)
        kept -= copies.delete_replaced()
        for batch in batches:
            progress(min(done / rows, 1))
            kept += inserter.insert(copies.without_kept(batch), lambda share: None)
            done += len(batch)
    return kept


def _receivers(upload: Upload, downloads: list[Download], frames: list[pl.DataFrame]) -> dict[str, Receiver]:
    """By the file's serial. One that has since been renamed is known by its first and last detection."""
    ends: dict[str, list[int]] = defaultdict(list)
    written: dict[str, set[str]] = defaultdict(set)  # the file's names for each serial as it was stored
    is_old = is_read_as_before(upload)
    for frame in frames:
        time = pl.col("time_us")
        for name, *times in frame.group_by("receiver").agg(first=time.min(), last=time.max()).rows():
            serial = split_at_last_number(name).serial if is_old else name
            written[serial].add(name)
            ends[serial] += times
    holders = set(upload.downloads.filter(rows__gt=0).values_list("receiver__serial", flat=True))
    receivers: dict[str, Receiver] = {}
    for download in downloads:
        span = to_microseconds(download.first), to_microseconds(download.last)
        # With as many downloads as serials, each serial was loaded as a receiver of its own.
        apart = holders - {download.receiver.serial} if len(holders) < len(ends) else ends
        found = [
            serials
            for serials in _spellings(ends, apart)
            if (times := [time for serial in serials for time in ends[serial]])
            and (min(times), max(times)) == span
        ]
        found = [serials for serials in found if download.receiver.serial in serials] or found
        if len(found) != 1:
            raise InTheWay(
                f"{upload.name} may hold some of the same detections, but no longer "
                f"reads as it did for receiver {download.receiver}. If that receiver's serial was changed, "
                "change it back for now. Otherwise undo that upload first.",
                upload,
            )
        receivers |= {name: download.receiver for serial in found[0] for name in written[serial]}
    return receivers


def _spellings(serials: Collection[str], apart: Collection[str]) -> list[list[str]]:
    """The serials that loading takes for one receiver, such as 000344 and 344. Those `apart` join none."""
    alone, alike = [], defaultdict(list)
    for serial in serials:
        if serial in apart or not (same := same_serial(serial)).isdigit():
            alone.append([serial])
        else:
            alike[same.lstrip("0")].append(serial)
    return [*alone, *alike.values()]
