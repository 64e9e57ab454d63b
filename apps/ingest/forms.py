from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from apps.ingest.formats.times import read_zone
from smoltweb.refusal import Refusal

CLOCK_HELP = (
    "The zone of the receiver's clock, for detection files that state none: UTC, Europe/London, UTC-04:00."
)
DATE_ORDER_HELP = "Needed only where every date in a file, such as 5/6/2018, can be read either way."


def validate_clock(text: str) -> None:
    try:
        read_zone(text)
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from refusal


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [forms.FileField.clean(self, file) for file in data or [None]]


class UploadForm(forms.Form):
    file = FilesField(
        label="Files",
        allow_empty_file=True,
        help_text="CSV, plain or gzipped. Choose up to 100 at once, in any order.",
        error_messages={"required": "Choose at least one file."},
    )
    clock = forms.CharField(
        label="Receiver clock", required=False, validators=[validate_clock], help_text=CLOCK_HELP
    )
    date_order = forms.ChoiceField(
        required=False,
        choices=[("", "Decide from the file"), ("dmy", "Day first (dmy)"), ("mdy", "Month first (mdy)")],
        help_text=DATE_ORDER_HELP,
    )
