import re
from contextlib import suppress
from datetime import datetime
from typing import Any

from django import forms
from django.contrib.admin.widgets import AutocompleteSelect
from django.core.exceptions import ValidationError
from django.db import transaction
from django.forms.fields import InvalidJSONInput
from django.utils import timezone
from unfold.widgets import UnfoldAdminTextInputWidget

from apps.accounts.models import User
from apps.studies.models import Outage, Study, Tag
from apps.studies.plausibility.checks import Checks
from apps.studies.plausibility.edits import acceptance, check_edit, values_of
from apps.studies.times import read_end, read_time, states_zone, write_time

PLACE_CHOICES = {
    "line": {"is_line": True},
    "end": {"is_line": True},
    "release_site": {"is_release_site": True},
}


class LocalTimeField(forms.Field):
    """One box, read as the API reads it. Django's "Now" button would enter the browser's zone."""

    widget = UnfoldAdminTextInputWidget(attrs={"placeholder": "YYYY-MM-DD HH:MM"})

    def __init__(self, *, help_text: str = "", **kwargs: Any) -> None:
        self.zone = timezone.get_current_timezone()  # the study's, while its form is being made
        self.needs_offset = False
        super().__init__(help_text=f"In {self.zone}. {help_text}", **kwargs)

    def require_offset(self) -> None:
        self.needs_offset = True
        self.help_text = "With its offset from UTC, as in 2014-05-02 13:30+01:00, until the study has a zone."

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, datetime):
            return value
        return (
            value.astimezone(self.zone).isoformat(" ") if self.needs_offset else write_time(value, self.zone)
        )

    def to_python(self, value: Any) -> datetime | None:
        if not (value and value.strip()):
            return None
        time = read_time(value, self.zone)
        if self.needs_offset and not states_zone(value):
            raise ValidationError(
                "The study has no time zone yet. A manager can give it in the study's settings. "
                "Or add this time's offset from UTC, as in 2014-05-02 13:30+01:00."
            )
        return time


class LocalEndField(LocalTimeField):
    def __init__(self, *, help_text: str = "", **kwargs: Any) -> None:
        super().__init__(help_text=f"A date alone means the end of that day. {help_text}", **kwargs)

    def to_python(self, value: Any) -> datetime | None:
        return super().to_python(value) and read_end(value, self.zone)


def ask_for_zone(form: forms.BaseForm, study: Study) -> bool:
    """Until a study has a zone, its forms take no time that needs one. True if this form has such a box."""
    times = [field for field in form.fields.values() if isinstance(field, LocalTimeField)]
    if study.timezone_is_known or not times:
        return False
    for field in times:
        field.require_offset()
    return True


def prefilled(query: dict[str, Any], study: Study) -> dict[str, Any]:
    """A form's initial values from its address, with times put into the study's zone."""
    values = dict(query)
    for name in query.keys() & {"start", "end", "release_time"}:
        if study.timezone_is_known or states_zone(query[name]):
            with suppress(ValidationError):  # shown as it came, and refused if it is saved so
                values[name] = read_time(query[name], study.zone)
    return values


class CovariatesField(forms.JSONField):
    """Django's field lets through the parser's errors for endless digits or brackets."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs | {"help_text": 'Further columns, such as {"age": 2, "sex": "F"}.'})
        self.widget.attrs["rows"] = 3

    def to_python(self, value: Any) -> Any:
        try:
            return super().to_python(value)
        except (ValueError, RecursionError):
            raise ValidationError(self.error_messages["invalid"]) from None

    def bound_data(self, data: Any, initial: Any) -> Any:
        return InvalidJSONInput(data or "")  # shown again as it was typed


class StudyAutocomplete(AutocompleteSelect):
    study: Study

    def get_url(self) -> str:
        return f"{super().get_url()}?study={self.study.pk}"

    def optgroups(self, name: str, value: Any, attrs: Any = None) -> Any:
        # Django would fail in looking up a refused value that is no id.
        return super().optgroups(name, [each for each in value if re.fullmatch("[0-9]{1,18}", each)], attrs)


class RecordForm(forms.ModelForm):
    """Offers only the study's own records, and runs the model's whole full_clean() and the slip checks."""

    study: Study

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.instance.study = self.study
        self.before = values_of(self.instance)
        self.acceptance = ""  # set while there are doubts, for the box that accepts them
        self.needs_zone = ask_for_zone(self, self.study)
        for name, field in self.fields.items():
            if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
                field.queryset = field.queryset.filter(study=self.study, **PLACE_CHOICES.get(name, {}))
                if isinstance(widget := getattr(field.widget, "widget", None), StudyAutocomplete):
                    widget.study = self.study

    def _get_validation_exclusions(self) -> set[str]:
        # Django would skip every constraint that names the study, as it is not a field of the form.
        return set()

    def _post_clean(self) -> None:
        if not self.errors:
            super()._post_clean()  # type: ignore[misc]
        if not self.errors:
            self._check_for_slips()

    def _check_for_slips(self) -> None:
        try:
            slips = check_edit(self.instance, self.before)
        except ValidationError as error:
            self.add_error(None, error)
            return
        if slips and self.data.get("accept") != (key := acceptance([slip.message for slip in slips])):
            self.acceptance = key
            for slip in slips:
                self.add_error(slip.field, slip.message)


class TagForm(RecordForm):
    codes = forms.CharField(
        widget=UnfoldAdminTextInputWidget, help_text="Such as A69-1303-4332. Join several codes with |."
    )
    predation_codes = forms.CharField(
        label="Predation code",
        required=False,
        widget=UnfoldAdminTextInputWidget,
        help_text="The code that a predation sensor sends once it has been digested.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.initial["codes"] = "|".join(str(code) for code in self.instance.codes.all())
            self.initial["predation_codes"] = "|".join(self.instance.predation_codes)

    def clean_codes(self) -> str:
        self.instance.new_codes = self.cleaned_data["codes"].split("|")
        return self.cleaned_data["codes"]

    def clean_predation_codes(self) -> str:
        text = self.cleaned_data["predation_codes"]
        self.instance.new_predation_codes = text.split("|") if text else []
        return text


class OutageForm(RecordForm):
    def clean(self) -> None:
        """No constraint stops an outage from being saved twice by a double tap."""
        same = {name: self.cleaned_data.get(name) for name in ("receiver", "start", "end")}
        if self.instance.pk is None and Outage.objects.filter(**same).exists():
            raise ValidationError("This outage is already saved.")


class TagDetailsForm(forms.Form):
    mass_g = forms.FloatField(label="Mass in air (g)", required=False)
    model = forms.CharField(required=False)
    life_days = forms.FloatField(label="Life (days)", required=False)

    doubts: list[str] = []

    @property
    def doubts_key(self) -> str:
        return acceptance(self.doubts)

    def apply(self, tags: list[Tag]) -> int | None:
        """How many tags were changed. None if it is refused, or has doubts that the user has not seen."""
        if not self.is_valid():
            return None
        given = {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}
        if not given:
            return 0
        changed = {tag.pk: [name for name in given if getattr(tag, name) != given[name]] for tag in tags}
        for tag in tags:
            vars(tag).update(given)
        try:
            with transaction.atomic():
                for tag in tags:
                    tag.validate_and_save()
                # Once all are saved, so that the batch is not judged against its own old values.
                checks = {study: Checks(study) for study in {tag.study for tag in tags}}
                slips = (slip for tag in tags for slip in checks[tag.study].of_record(tag, changed[tag.pk]))
                self.doubts = list(dict.fromkeys(slip.message for slip in slips))
                if self.doubts and self.data.get("accept") != self.doubts_key:
                    transaction.set_rollback(True)
                    return None
        except ValidationError as error:
            self.add_error(None, error.messages)
            return None
        return len(tags)


class MemberForm(RecordForm):
    username = forms.CharField(
        label="User name", widget=UnfoldAdminTextInputWidget, help_text="The name with which they sign in."
    )

    def clean_username(self) -> str:
        self.instance.user = User.named(self.cleaned_data["username"])
        return self.cleaned_data["username"]
