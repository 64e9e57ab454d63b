"""The mappings that a study knows, and which of them a file of no known format should take."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from apps.ingest.formats.archives import survey_named
from apps.ingest.formats.containers import container_of
from apps.ingest.formats.mapping.headers import header_with
from apps.ingest.formats.mapping.rules import Definition, check_mapping, columns_of
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.recognising import Unrecognised
from apps.ingest.formats.text.decoding import Text
from apps.ingest.formats.workbooks import LARGEST_WORKBOOK, is_workbook, open_book
from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.studies.identifiers import split_receiver
from apps.studies.models import Study

UNSAVED = "unsaved_mapping"  # in a report: the file came with a mapping that the study has not saved
# A fixed value of any other field, such as a receiver, a site or a date, may be true of one file only.
TRUE_OF_A_LAYOUT = ("river", "species", "tag_model", "origin", "tag_life_days", "sensor_unit")


@dataclass(frozen=True)
class Known:
    definition: Definition
    upload: Upload | None = None  # the one that it came with, if it is not saved

    def __str__(self) -> str:
        return f"the mapping of {self.upload}" if self.upload else f'the mapping "{self.definition["name"]}"'

    @property
    def fixed(self) -> dict[str, str]:
        """In words, by field."""
        fields = self.definition["fields"].items()
        return {name: f"{name.replace('_', ' ')} {each['value']}" for name, each in fields if "value" in each}

    def guesses(self, file_name: str) -> list[str]:
        """What it would say of this file unseen. A receiver that is in the file's name is no guess."""
        sure = (*TRUE_OF_A_LAYOUT, "receiver") if self.is_named_in(file_name) else TRUE_OF_A_LAYOUT
        if self.definition["kind"] == "environment":
            return list(self.fixed.values())  # each river's gauge gives the same columns
        return [said for name, said in self.fixed.items() if name not in sure]

    def is_named_in(self, file_name: str) -> bool:
        serial = split_receiver(self.definition["fields"].get("receiver", {}).get("value", "")).serial
        # A short number in a name is as likely a day or a count.
        return len(serial) > 2 and serial.lower() in re.split(r"[\W_]+", file_name.lower())


class KnownMappings:
    def __init__(self, study: Study | None) -> None:
        self.study = study

    def survey(self, name: str, file: IO[bytes], options: Options) -> str:
        """As `survey_named`, but a file that a mapping fits is of that mapping's kind."""
        try:
            return survey_named(name, file, options)
        except Unrecognised:
            if container_of(file) or not (fitting := self.fitting(file, options)):
                raise
            return fitting[0].definition["kind"]

    def fitting(self, file: IO[bytes], options: Options) -> list[Known]:
        """The saved ones or, if none fits, those that came with files which are still loaded."""
        if not self._saved and not self._unsaved:
            return []
        is_book = is_workbook(file)
        texts = (
            open_book(file.read(LARGEST_WORKBOOK + 1))
            if is_book
            else {"": Text(file, options.encoding).glimpse()}
        )
        file.seek(0)

        def fits(known: Known) -> bool:
            columns, worksheet = columns_of(known.definition), known.definition.get("worksheet")
            return any(
                header_with(columns, text)
                for name, text in texts.items()
                if not is_book or worksheet in (None, name.strip())
            )

        return _distinct([*filter(fits, self._saved)] or [*filter(fits, self._unsaved)])

    @cached_property
    def _saved(self) -> list[Known]:
        saved = self.study.mappings.all() if self.study else ()
        return [Known(check_mapping(each.definition | {"name": each.name})) for each in saved]

    @cached_property
    def _unsaved(self) -> list[Known]:
        if not self.study:
            return []
        live = self.study.uploads.filter(job__status=Job.Status.SUCCEEDED, undone=None)
        live = live.filter(report__has_key=UNSAVED).defer("report")
        return _distinct([Known(_for_any_file(each.options["mapping"]), each) for each in live])


def _for_any_file(mapping: Definition) -> Definition:
    return {key: value for key, value in mapping.items() if key not in ("name", "leave_out_rows")}


def _distinct(known: list[Known]) -> list[Known]:
    firsts: dict[str, Known] = {}
    for each in known:
        firsts.setdefault(repr(check_mapping(_for_any_file(each.definition))), each)
    return list(firsts.values())


def choose(fitting: list[Known], file_name: str) -> Known:
    """The one to use, or else a refusal that asks."""
    fitting = [each for each in fitting if each.is_named_in(file_name)] or fitting
    if len(fitting) > 1:
        message = f"This file fits {' and '.join(map(str, fitting))}. Say which mapping to read it with."
    elif fixed := fitting[0].guesses(file_name):
        message = (
            f"This file fits {fitting[0]}, but that gives every row {' and '.join(fixed)}. If that is true "
            "of this file too, load it with that mapping. If not, match its columns afresh."
        )
    else:
        return fitting[0]
    raise Unrecognised(Problem(message, options=["mapping"]))
