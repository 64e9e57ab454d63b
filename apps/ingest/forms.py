from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from apps.ingest.formats.options import SAID, Options
from apps.ingest.formats.values.times import read_zone
from apps.studies.models import Study
from smoltweb.common.errors import Refusal


def validate_clock(text: str) -> None:
    try:
        read_zone(text)
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from refusal


def validate_river(text: str) -> None:
    try:
        Options(river=text)
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from refusal


class ReadingForm(forms.Form):
    """What a user may say about how files are to be read."""

    clock = forms.CharField(
        label="Receiver clock", required=False, validators=[validate_clock], help_text=SAID["clock"]
    )
    date_order = forms.ChoiceField(
        required=False,
        choices=[("", "Decide from the file"), ("dmy", "Day first (dmy)"), ("mdy", "Month first (mdy)")],
        help_text=SAID["date_order"],
    )
    river = forms.CharField(required=False, validators=[validate_river], help_text=SAID["river"])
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
