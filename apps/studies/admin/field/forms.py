"""What the field forms share: times, choosing or naming a record, and saving with a second look."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model
from django.utils import timezone

from apps.studies.admin.forms import LocalTimeField
from apps.studies.fieldwork import Record, save_once
from apps.studies.models import Study, StudyRecord
from apps.studies.models.fields import NAME_LENGTH
from apps.studies.plausibility.dates import CLOCK_SLACK
from apps.studies.plausibility.edits import acceptance, check_edit
from apps.studies.times import read_end, write_time

NEW = "new"
_PICKABLE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?)?")


def this_minute() -> datetime:
    return timezone.now().replace(second=0, microsecond=0)


class TimePicker(forms.TextInput):
    """The phone's own picker, which knows no zone. It cannot take an offset, so a text box stands in."""

    wants_text = False

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        context = super().get_context(name, value, attrs)
        text = context["widget"]["value"] or ""
        if _PICKABLE.fullmatch(text) and not self.wants_text:
            context["widget"]["type"] = "datetime-local"
        return context


class FieldTime(LocalTimeField):
    def __init__(self, label: str, *, past: bool = True) -> None:
        super().__init__(label=label)
        self.widget, self.past = TimePicker({"data-zone": str(self.zone)}), past
        self.help_text = f"In {self.zone}, the study's zone, whatever the phone's."

    def require_offset(self) -> None:
        super().require_offset()
        self.widget.wants_text = True

    def prepare_value(self, value: Any) -> Any:
        # Somebody who changed the hour of an offered time would leave its +00:00 standing.
        return "" if self.needs_offset and isinstance(value, datetime) else super().prepare_value(value)

    def to_python(self, value: Any) -> datetime | None:
        try:
            time = super().to_python(value)
        except ValidationError:
            self.widget.wants_text = True
            raise
        if time and self.past and time > timezone.now() + CLOCK_SLACK:
            now = write_time(this_minute(), self.zone)
            raise ValidationError(f"This is in the future. In {self.zone} it is now {now}.")
        return time


class FieldEnd(FieldTime):
    """A date alone means the end of that day, which may be today."""

    def to_python(self, value: Any) -> datetime | None:
        return super().to_python(value) and read_end(value, self.zone)


def number_field(label: str, help_text: str = "", **limits: Any) -> forms.FloatField:
    widget = forms.NumberInput({} if limits.get("min_value", 0) < 0 else {"inputmode": "decimal"})
    return forms.FloatField(label=label, required=False, help_text=help_text, widget=widget, **limits)


def name_field(label: str, required: bool = False, **attrs: str) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "off", "autocorrect": "off", "spellcheck": "false", **attrs})
    return forms.CharField(label=label, required=required, max_length=NAME_LENGTH, widget=widget)


class Doubted(Exception):
    pass


class FieldForm(forms.Form):
    """Make it under the study's zone."""

    def __init__(self, study: Study, data: Any = None, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial, label_suffix="")
        self.study = study
        self.doubts: list[str] = []

    def record(self) -> str:
        """Save, and say what was saved. It may raise ValidationError, or add to `doubts`."""
        raise NotImplementedError

    def submit(self) -> str | None:
        """Save all or nothing. With doubts, only once the user has seen those very doubts."""
        if not self.is_valid():
            return None
        try:
            with transaction.atomic():
                self.study.hold()
                message = self.record()
                if self.doubts and self.data.get("accept") != self.doubts_key:
                    raise Doubted
                return message
        except ValidationError as error:
            self.doubts = []
            for name, messages in error.update_error_dict({}).items():
                self.add_error(name if name in self.fields else None, ValidationError(messages))
        except Doubted:
            pass
        return None

    @property
    def doubts_key(self) -> str:
        return acceptance(self.doubts)

    def check(self, record: StudyRecord, before: dict[str, Any] | None = None) -> None:
        """Refuse or doubt its slips: all of a new record's, or those that it has gained since `before`."""
        self.doubts += [slip.message for slip in check_edit(record, before or {})]

    def save_checked(self, kind: type[Record], **values: Any) -> tuple[Record, bool]:
        record, is_new = save_once(kind, self.study, **values)
        if is_new:
            self.check(record)
        return record, is_new

    def offer(
        self, name: str, records: Iterable[Model], new_label: str, nothing: str = "", **attrs: str
    ) -> None:
        """Add a list to choose from, and a box for one that is not in it. `nothing` makes it optional."""
        label = name.replace("_", " ")
        choices = [(record.pk, str(record)) for record in records]
        self.fields[name] = forms.ChoiceField(
            label=label.capitalize(),
            choices=[("", nothing or "Choose…"), (NEW, f"A new {label}…"), *choices],
            required=not nothing,
            initial=None if choices or nothing else NEW,
            widget=forms.Select(attrs),
        )
        self.fields[f"new_{name}"] = name_field(new_label, False, **{"data-for-new": name})

    def chosen(self, name: str, kind: type[Record], key: str = "name") -> Record:
        """The record that `offer` asked for. A typed name that the study has, in any case, is that record."""
        records = kind._default_manager.filter(study=self.study)
        if self.cleaned_data[name] != NEW:
            if chosen := records.filter(pk=self.cleaned_data[name]).first():
                return chosen
            raise ValidationError({name: "This has just been deleted. Choose another."})
        if not (typed := self.cleaned_data[f"new_{name}"]):
            raise ValidationError({f"new_{name}": "Type it here, or choose one from the list."})
        draft = kind(study=self.study, **{key: typed})
        draft.clean()  # takes a receiver's model off its serial
        text = getattr(draft, key)
        same = records.filter(**{key: text}).first() or records.filter(**{f"{key}__iexact": text}).first()
        return same or save_once(kind, self.study, **{key: typed})[0]
