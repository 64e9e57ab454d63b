"""What a file would do to a study's records. It is checked whole, and then saved in bulk or not at all."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import CharField

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.models import Upload
from apps.ingest.records.constraints import faults
from apps.ingest.records.history import Recorder
from apps.ingest.records.questions import Question
from apps.ingest.uploads.stored import is_read_as_before
from apps.studies import models
from apps.studies.identifiers import same_serial, split_at_last_number
from apps.studies.models import Place, Receiver, Station, Study, StudyRecord
from apps.studies.models.history import Cause
from apps.studies.times import write_time

Record = TypeVar("Record", bound=StudyRecord)
Key = TypeVar("Key", bound=Hashable)

BOOKKEEPING = ("is_line", "is_release_site")  # a later sheet says what a place is, which corrects nothing
MADE_AGAIN = "made again"  # in place of a field, for a record that a person had deleted or renamed

# Each after those that it refers to.
SAVING_ORDER: list[Any] = [
    *(models.River, Place, models.Reach, Station, Receiver, models.Deployment),
    *(models.Tag, models.TagCode, models.ReleaseGroup, models.Fish, models.ReachEvent, models.Condition),
    models.TestTag,
]


class Draft:
    """An unsaved study stands for one with no records."""

    def __init__(self, study: Study, reading: Reading, upload: Upload | None = None) -> None:
        self.study, self.reading, self.upload = study, reading, upload
        self.questions: list[Question] = []  # answered or not
        self.problems: list[Problem] = list(reading.problems)
        self.new: dict[type[StudyRecord], list[StudyRecord]] = defaultdict(list)
        self.before: dict[StudyRecord, dict[str, Any]] = {}  # the stored values of the fields that change
        self.removed: list[StudyRecord] = []
        self.named: dict[int, StudyRecord] = {}  # by row, the record that the row is about
        self.asked_about: set[StudyRecord] = set()  # whose changes a question covers already
        self.edited: dict[tuple[int, str], dict[str, Any]] = {}  # by id() and field: who gave the old value
        self.kept: list[StudyRecord] = []  # with a person's value in place of the file's
        self.misread: list[Upload] = []  # loaded before this file, which gives their names another meaning
        self.labels: dict[int, str] = {}  # by id(), where str() would need a query or a saved record

    @property
    def columns(self) -> dict[str, str]:
        """The file's own name for each field that it has."""
        return self.reading.columns.names if self.reading.columns else {}

    @property
    def from_network(self) -> bool:
        return isinstance(self.reading.content, Sheet) and self.reading.content.from_network

    def stored(self, model: type[Record], *related: str) -> list[Record]:
        if self.study.pk is None:
            return []
        rows = model._default_manager.filter(study=self.study)
        records = list(rows.select_related(*related) if related else rows)
        for record in records:
            record.study = self.study
        return records

    @cached_property
    def places(self) -> dict[str, Place]:
        return {place.name: place for place in self.stored(Place)}

    @cached_property
    def stations(self) -> dict[str, Station]:
        return {station.name: station for station in self.stored(Station, "line")}

    @cached_property
    def receivers(self) -> dict[str, Receiver]:
        """By serial, and by each other spelling that `receiver` has been given."""
        return {receiver.serial: receiver for receiver in self.stored(Receiver)}

    def place(self, name: str, **values: Any) -> Place:
        return self.put(self.places, name, Place, name=name, **values)

    def station(self, name: str, **values: Any) -> Station:
        return self.put(self.stations, name, Station, name=name, **values)

    def receiver(self, serial: str, model: str) -> Receiver:
        if serial not in self.receivers:
            known = self._stored_by_last_number(serial) or self._padded_otherwise(serial)
            self.receivers[serial] = known or self.add(Receiver, serial=serial)
        if model:
            self.change(self.receivers[serial], model=model)
        return self.receivers[serial]

    def _stored_by_last_number(self, name: str) -> Receiver | None:
        """Release 0.2.0 stored `VR3-180_1` as receiver 1 of the model VR3-180, where its detections are."""
        serial, model = split_at_last_number(name)
        if not model or not (stored := self.receivers.get(serial)) or not stored.pk:
            return None
        is_old_upload = self.upload is not None and is_read_as_before(self.upload)
        return stored if is_old_upload or stored.model.lower() == model.lower() else None

    def _padded_otherwise(self, serial: str) -> Receiver | None:
        """Thelma writes 000344, and a spreadsheet makes it 344. JSATS serials vary too."""
        same = same_serial(serial)
        alike = self._unpadded[same.lstrip("0")] if same.isdigit() else []
        if len(alike) != 1:
            return None
        self.warn(
            None,
            f"Receiver {serial} is taken to be the study's {alike[0]}: only leading zeros or format differ.",
        )
        return alike[0]

    @cached_property
    def _unpadded(self) -> dict[str, list[Receiver]]:
        found = defaultdict(list)
        for receiver in {each for each in self.receivers.values() if each.pk}:
            found[same_serial(receiver.serial).lstrip("0")].append(receiver)
        return found

    def put(self, index: dict[Key, Record], key: Key, kind: type[Record], /, **values: Any) -> Record:
        """Give these values to the record under this key, making it if there is none."""
        if key in index:
            self.change(index[key], **values)
        else:
            index[key] = self.add(kind, **values)
        return index[key]

    def add(self, kind: type[Record], /, **values: Any) -> Record:
        record = kind(study=self.study)
        self.change(record, **values)
        self.new[kind].append(record)
        return record

    def change(self, record: StudyRecord, **values: Any) -> None:
        for name, value in values.items():
            if value is None and isinstance(record._meta.get_field(name), CharField):
                value = ""
            if record.pk is None:
                setattr(record, name, value)
            elif (old := getattr(record, name)) != value:
                setattr(record, name, value)
                if self.before.setdefault(record, {}).setdefault(name, old) == value:
                    self._forget_change(record, name)

    def _forget_change(self, record: StudyRecord, name: str) -> None:
        del self.before[record][name]
        if not self.before[record]:
            del self.before[record]

    def check(self, row: Row, record: StudyRecord, **columns: str) -> bool:
        """Validate a row's record. `columns` maps its fields to the sheet's, where they differ."""
        self.named.setdefault(row.number, record)
        return self.is_valid(row, record, **columns)

    def is_valid(self, row: Row, record: StudyRecord, **columns: str) -> bool:
        found = list(faults(record))
        for name, message in found:
            self.refuse(row, columns.get(name, name), message)
        return not found

    def refuse(self, row: Row | None, field: str | None, message: str) -> None:
        self.problems.append(self.reading.problem(row.number, field, message) if row else Problem(message))

    def warn(self, row: Row | None, message: str) -> None:
        self.problems.append(Problem(message, row.number if row else None, level="warning"))

    def ask(self, question: Question) -> str:
        """The key of the choice to go on with. Without an answer it is the first, and the file is held."""
        self.questions.append(question)
        return self.choice(question)

    def choice(self, question: Question) -> str:
        keys = [choice.key for choice in question.choices]
        answer = self.upload.answers.get(question.code) if self.upload else None
        return answer if answer in keys else keys[0]

    def distinct(
        self, rows: Iterable[Row], key: Callable[[Row], Hashable], field: str, what: str
    ) -> Iterator[Row]:
        """The first row for each key. A later one is harmless only if it says the same."""
        firsts: dict[Hashable, Row] = {}
        for row in rows:
            first = firsts.setdefault(key(row), row)
            if first is row:
                yield row
            elif replace(first, number=row.number, defaults=row.defaults) == row:
                self.warn(row, f"This repeats row {first.number}, and counts once.")
            else:
                self.refuse(
                    row,
                    field,
                    f"Row {first.number} has the same {what} with other values. Correct or delete one.",
                )

    @property
    def changes_anything(self) -> bool:
        return bool(any(self.new.values()) or self.before or self.removed)

    def changes(self) -> Iterator[dict[str, Any]]:
        """Each stored value that changes, for the report."""
        for record, before in self.before.items():
            name = self.label(record)
            for field, old in before.items():
                new = getattr(record, field)
                olds, news = (old, new) if field == "covariates" else ({field: old}, {field: new})
                for key in {**olds, **news}:
                    if olds.get(key) != news.get(key) and field not in BOOKKEEPING:
                        yield self._change(record, name, key, olds.get(key), news.get(key))
        for record in self.removed:
            yield self._change(record, str(record._meta.verbose_name), "removed", record, None)
        for record in (each for made in self.new.values() for each in made) if self.edited else ():
            if (id(record), MADE_AGAIN) in self.edited:
                yield self._change(record, str(record._meta.verbose_name), MADE_AGAIN, None, record)

    def _change(self, record: StudyRecord, name: str, field: str, old: Any, new: Any) -> dict[str, Any]:
        change = {"record": name, "field": field, "old": self._shown(old), "new": self._shown(new)}
        return change | self.edited.get((id(record), field), {})

    def label(self, record: StudyRecord) -> str:
        return f"{record._meta.verbose_name} {self._shown(record)}"

    def _shown(self, value: Any) -> Any:
        if isinstance(value, StudyRecord):
            return self.labels.get(id(value)) or str(value)
        return write_time(value, self.study.zone) if isinstance(value, datetime) else value

    def save(self, upload: Upload) -> None:
        """In a transaction that holds the study."""
        if not self.changes_anything:
            return
        self.study.begin_change()
        recorder = Recorder(upload, Cause.UPLOAD, upload.uploaded_by)
        # Codes go first, because another tag may take one over; the rest once nothing refers to them.
        for record in self.removed:
            if isinstance(record, models.TagCode):
                recorder.delete(record)
        for model in SAVING_ORDER:
            if changed := [record for record in self.before if type(record) is model]:
                fields = sorted({field for record in changed for field in self.before[record]})
                recorder.update(model, changed, fields)
            if created := self.new.get(model):
                recorder.create(model, created)
        for record in self.removed:
            if not isinstance(record, models.TagCode):
                recorder.delete(record)


def given(row: Row, *fields: str) -> dict[str, Any]:
    """The row's values for those of these fields that the sheet has: the others are left alone."""
    return {field: row.values[field] for field in fields if field in row.values}


class CovariateNames:
    """`Sex` in one sheet and `sex` in the next are one covariate, under the name that came first."""

    def __init__(self, records: Iterable[models.Fish | models.Reach]) -> None:
        self._known = {name.lower(): name for record in records for name in record.covariates}

    def merged(self, record: models.Fish | models.Reach | None, row: Row) -> dict[str, Any]:
        covariates = dict(record.covariates if record else {})
        for name, value in row.covariates.items():
            covariates[name if name in covariates else self._known.get(name.lower(), name)] = value
        return {name: value for name, value in covariates.items() if value is not None}
