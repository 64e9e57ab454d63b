"""Where a person has got to in matching an upload's columns, and saving what they arrive at."""

from collections.abc import Mapping as Said
from contextlib import suppress
from typing import Any

from django.core.files import File

from apps.ingest.formats.mapping.guesses import guess_fields, guess_kind
from apps.ingest.formats.mapping.headers import header_with
from apps.ingest.formats.mapping.rules import LAYOUTS, Definition, check_mapping, columns_of
from apps.ingest.formats.options import Options
from apps.ingest.mappings.forms import MatchForm, inputs_of
from apps.ingest.mappings.known import KnownMappings
from apps.ingest.mappings.previews import Preview, preview
from apps.ingest.mappings.samples import samples_of
from apps.ingest.mappings.saved import frozen_mapping, save_mapping
from apps.ingest.models import Upload
from apps.ingest.models.mappings import Mapping
from apps.ingest.uploads.dropzone.questions import asked_by, send_again
from apps.ingest.uploads.receiving import Received, receive
from apps.ingest.uploads.stored import open_original, open_upload, options_of
from apps.ingest.uploads.waiting import waiting_uploads
from apps.studies.access import Visitor
from smoltweb.common.errors import Refusal


class Matching:
    def __init__(self, upload: Upload, chosen: Said[str, Any], posted: Any = None) -> None:
        """`chosen` may hold `worksheet`, `header_row`, `kind`, and `saved`, the mapping to start from."""
        self.upload, self.study, self.samples = upload, upload.study, samples_of(upload)
        start = frozen_mapping(self.study, chosen["saved"]) if chosen.get("saved") else self._its_own()
        worksheets = (chosen.get("worksheet"), start.get("worksheet"), *self._unread(), *self.samples)
        self.worksheet = next(name for name in worksheets if name in self.samples)
        self.sample = self.samples[self.worksheet]
        fitted = header_with(columns_of(start), self.sample.text) if start else None
        # A row and a kind that were chosen for one worksheet say nothing of the next.
        chosen = chosen if chosen.get("was", self.worksheet) == self.worksheet else {}
        rows = {str(row): header for row, header in self.sample.headers.items()}
        self.header = rows.get(chosen.get("header_row", "")) or fitted or self.sample.header()
        self.table = self.sample.table(self.header)
        kinds = (chosen.get("kind"), start.get("kind"))
        self.kind = next((kind for kind in kinds if kind in LAYOUTS), None) or guess_kind(self.table)
        inputs = self._inputs(start if start.get("kind") == self.kind else {}) if posted is None else posted
        self.form = MatchForm(inputs, self.kind, self.table.names)

    def _its_own(self) -> Definition:
        return self.upload.options.get("mapping") or {}

    def _unread(self) -> list[str]:
        return [problem.get("part") for problem in (self.upload.report or {}).get("problems", [])]

    def _inputs(self, start: Definition) -> dict[str, Any]:
        guessed = {"name": self.kind.capitalize(), "fields": guess_fields(self.table, self.kind)}
        if self.kind == "fish":
            guessed["fields"] = {"river": {"value": self.study.name}} | guess_fields(self.table, "fish")
        said = {key: self.upload.options.get(key, "") for key in ("clock", "date_order")}
        return inputs_of(start or guessed, self.table.names) | said

    def fitting_saved(self) -> list[Mapping]:
        texts = [sample.text for sample in self.samples.values()]
        saved = self.study.mappings.all()
        return [each for each in saved if any(header_with(columns_of(each.definition), t) for t in texts)]

    def mapping(self) -> Definition:
        mapping = self.form.mapping()
        first = header_with(columns_of(mapping), self.sample.text)
        if first and first.row != self.header.row:
            raise Refusal(
                f"Row {first.row} has these column names too, and the first such row is read as the header. "
                "Choose that row, or put this table in a file of its own."
            )
        return check_mapping(mapping | {"worksheet": self.worksheet}) if len(self.samples) > 1 else mapping

    def said(self) -> dict[str, Any]:
        said = {key: self.form.cleaned_data.get(key, "") for key in ("clock", "date_order")}
        return said | {key: self.upload.options.get(key, "") for key in ("encoding", "extract")}

    def preview(self) -> Preview:
        mapping = self.mapping()
        options = Options(self.study.timezone, self.upload.name, **self.said())
        return preview(self.study, self.sample, mapping, options)

    def save_and_load(self, user: Visitor) -> Received:
        mapping, name = self.mapping(), self.form.cleaned_data["name"]
        if not name:
            raise Refusal("Give the mapping a name.")
        Options(**self.said())  # refuses a clock that is no zone, before anything is saved
        rows = mapping.pop("leave_out_rows", [])
        same = self.study.mappings.filter(name=name).first()
        if not same or not (self.form.cleaned_data["replace"] or same.definition == mapping):
            same = Mapping(study=self.study)
        saved = save_mapping(same, name, mapping)
        frozen = check_mapping(frozen_mapping(self.study, saved.name) | {"leave_out_rows": rows})
        with open_original(self.upload) as opened:
            file = File(opened, self.upload.name)
            received = receive(self.study, file, user=user, mapping=frozen, ask_first=True, **self.said())
        self._try_others(user)
        return received

    def _try_others(self, user: Visitor) -> None:
        """The files that came with it and fit too. They wait behind it, and so remember its clock."""
        known = KnownMappings(self.study)
        for other in reversed(waiting_uploads(self.study)) if self.upload.folder else ():
            if other.folder == self.upload.folder and "mapping" in asked_by(other):
                with suppress(Refusal), open_upload(other) as file:  # then it goes on asking
                    if known.fitting(file, options_of(other)):
                        send_again(other, user)
