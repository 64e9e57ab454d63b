"""What a user says about a file, where the file cannot say it."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from apps.ingest.formats.text.decoding import check_encoding
from apps.ingest.formats.values.times import DATE_ORDERS, SET_ORDER, read_zone
from smoltweb.common.errors import Refusal

_GAUGE = re.compile(r"\d+|\d\d?[A-Z]{2}\d{3}")  # USGS's, or Canada's
# What a user may say of an upload, by command, page or API, with the help for each.
SAID = {
    "clock": "The zone of a receiver's file, or of GLATOS local times, where the file states none: "
    "UTC, Europe/London, UTC-04:00.",
    "date_order": "Needed only where every date in a file, such as 5/6/2018, can be read either way.",
    "encoding": "The code page of a file that is neither Unicode nor Western European: "
    "cp1250, cp1251, cp932, mac_roman.",
    "extract": "The detections are only those of this study's tags, and all of those in the file's period, "
    "so a receiver with no row listened and heard none. Networks' extracts are recognised without it.",
    "receiver": "The receiver's serial, for a Lotek file whose name does not give it.",
    "groups": "For a MARK .inp file, the groups that its counts stand for: sex=Male,Female.",
    "covariates": "For a MARK .inp file, the names of the numbers after the counts: weight,length.",
    "river": "The river that a gauge's file, or an environment sheet with no river column, is for; by "
    "default, every river. For several gauges: 01034500=Penobscot,01031500=Piscataquis.",
}


@dataclass(frozen=True)
class Options:
    timezone: str = "UTC"  # the study's, for field sheets; empty if nobody has stated it
    file_name: str = ""  # some formats name the receiver only there
    clock: str = ""  # the receiver's, for detection files that state none
    date_order: str = ""
    encoding: str = ""  # for text that is not Unicode
    extract: bool = False  # for detections that are only, and all, those of the study's tags
    receiver: str = ""  # for detection files that name none
    groups: str = ""  # the names of an .inp file's counts
    covariates: str = ""  # and of the numbers after them
    river: str = ""  # for daily values: a name, or GAUGE=NAME pairs
    mapping: dict[str, Any] | None = None  # a saved mapping, as it stood when the file came
    keeps_invalid: bool = False  # to read a file again as release 0.2.0 loaded it
    old_rules: bool = False  # and its times as that release read them
    stated_zone: str = ""  # by the file's preamble, or by the definition of its format
    from_workbook: bool = False

    def __post_init__(self) -> None:
        if self.clock:
            read_zone(self.clock)
        if self.encoding:
            check_encoding(self.encoding)
        if self.date_order not in ("", *DATE_ORDERS):
            raise Refusal(f'"{self.date_order}" is not an order of dates. {SET_ORDER}')
        for name in (self.river_name, *self.gauges.values()):
            if name and (len(name) > 200 or not name.isprintable()):
                raise Refusal("A river's name has up to 200 characters, and no tab or line break.")

    @cached_property
    def river_name(self) -> str | None:
        return None if self.gauges else _name(self.river)

    @cached_property
    def gauges(self) -> dict[str, str | None]:
        """Each named gauge's river, by `gauge_key`. None is every river."""
        if "=" not in self.river:
            return {}
        pairs = [each.partition("=") for each in re.split(r"[,;](?=[^,;=]*=)", self.river)]
        rivers = {gauge_key(gauge): _name(name) for gauge, _, name in pairs}
        if (
            len(rivers) < len(pairs)
            or not all(map(_GAUGE.fullmatch, rivers))
            or any("=" in each[2] for each in pairs)
        ):
            raise Refusal("Name each gauge once, with its river: 01034500=Penobscot,01031500=Piscataquis.")
        return rivers


def gauge_key(site: str) -> str:
    """USGS-01034500 and 01034500 are one gauge, and a spreadsheet makes it 1034500."""
    return site.strip().rpartition("-")[2].removesuffix(".0").lstrip("0").upper()


def _name(text: str) -> str | None:
    return unicodedata.normalize("NFC", text.strip()) or None
