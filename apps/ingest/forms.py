from collections.abc import Callable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from apps.ingest.formats.options import SAID, Options
from apps.studies.models import Study
from smoltweb.common.errors import Refusal


def validator_of(option: str) -> Callable[[Any], None]:
    """For a form's or a serializer's field that gives one of the `Options`."""

    def validate(text: Any) -> None:
        try:
            Options(**{option: text})
        except Refusal as refusal:
            raise ValidationError(str(refusal)) from refusal

    return validate


class ReadingForm(forms.Form):
    """What a user may say about how files are to be read."""

    clock = forms.CharField(
        label="Receiver clock", required=False, validators=[validator_of("clock")], help_text=SAID["clock"]
    )
    date_order = forms.ChoiceField(
        required=False,
        choices=[("", "Decide from the file"), ("dmy", "Day first (dmy)"), ("mdy", "Month first (mdy)")],
        help_text=SAID["date_order"],
    )
    encoding = forms.CharField(
        required=False, validators=[validator_of("encoding")], help_text=SAID["encoding"]
    )
    extract = forms.BooleanField(label="An extract", required=False, help_text=SAID["extract"])
    river = forms.CharField(required=False, validators=[validator_of("river")], help_text=SAID["river"])
    mapping = forms.ChoiceField(required=False, help_text="For the files whose columns it fits.")
    receiver = forms.CharField(required=False, max_length=200, help_text=SAID["receiver"])
    groups = forms.CharField(required=False, help_text=SAID["groups"])
    covariates = forms.CharField(required=False, help_text=SAID["covariates"])

    def __init__(self, study: Study, *args: Any) -> None:
        super().__init__(*args)
        if names := list(study.mappings.values_list("name", flat=True)):
            self.fields["mapping"].choices = [("", "None"), *zip(names, names, strict=True)]  # type: ignore[attr-defined]
        else:
            del self.fields["mapping"]
