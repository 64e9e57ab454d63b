"""What a stored file shows of its layout, and what it leaves to be said."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from typing import Any, TypeVar

from django.core.cache import cache

from apps.ingest.formats.containers import container_of
from apps.ingest.formats.contents import read_contents
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.files import read_file
from apps.ingest.formats.problems import Unreadable, errors, failing_alone
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.text.decoding import Text
from apps.ingest.formats.text.headers import column_key
from apps.ingest.formats.values.times import DATE_ORDERS
from apps.ingest.models import Upload
from apps.ingest.uploads.stored import open_upload, options_of

T = TypeVar("T")
Layout = tuple[str, ...]  # a format's name, and its columns' keys
FIRST_LINES = 200


def layout_of(reading: Reading) -> Layout:
    names = reading.columns.table.names if reading.columns else []
    return (reading.format.name, *sorted(map(column_key, names)))


def asking(readings: list[Reading], option: str) -> list[Reading]:
    """Those that cannot be loaded without this option."""
    return [each for each in readings if any(option in error.options for error in errors(each.problems))]


def layouts_of(upload: Upload) -> set[Layout]:
    return _kept(upload, "layouts", lambda: set(map(layout_of, _read(upload))))


def states_its_zone(upload: Upload) -> bool:
    """Whether a clock makes no difference to it, as to many of the files in a folder that is given one."""

    def times(clock: str) -> list:
        readings = _read(upload, whole=upload.kind not in ("detections", "events"), clock=clock)
        if asking(readings, "date_order"):
            readings = _read(upload, whole=True, clock=clock)
        contents = [reading.content for reading in readings]
        return [
            list(each.frame["time_us"]) if isinstance(each, Detections | Events) else each
            for each in contents
        ]

    return _kept(upload, "zone", lambda: times("UTC+01:00") == times("UTC+02:00"))


def orders_shown(upload: Upload) -> list[str]:
    """The order of day and month that its dates show: both if it is open, and none for 2020-05-06."""

    def fitting(whole: bool) -> list[str]:
        read = {order: _read(upload, whole, date_order=order, clock="UTC") for order in DATE_ORDERS}
        return [
            order for order, readings in read.items() if not any(errors(each.problems) for each in readings)
        ]

    def find() -> list[str]:
        if asking(_read(upload, date_order="", clock="UTC"), "date_order"):
            return fitting(whole=True)
        return orders if len(orders := fitting(whole=False)) == 1 else []

    return _kept(upload, "orders", find)


def _kept(upload: Upload, what: str, find: Callable[[], T]) -> T:
    """Each file of a folder asks the same of those before it."""
    key = sha256(f"{upload.sha256} {options_of(upload)}".encode(errors="replace")).hexdigest()
    found: Any = cache.get_or_set(f"{what}:{key}", find, None)
    return found


def _read(upload: Upload, whole: bool = False, **said: Any) -> list[Reading]:
    options = replace(options_of(upload), **said)
    try:
        with open_upload(upload) as file, failing_alone():
            if whole or container_of(file):
                return read_contents(file, options)
            lines = Text(file, options.encoding).glimpse().splitlines(keepends=True)[:FIRST_LINES]
            return [read_file("".join(lines).encode(), replace(options, encoding="utf-8"))]
    except Unreadable:
        return []
