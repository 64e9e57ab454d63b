from datetime import UTC, datetime
from typing import Any

from django import forms

from apps.studies.times import read_time


class UtcTimeField(forms.CharField):
    def __init__(self, label: str, example: str = "", required: bool = False) -> None:
        super().__init__(
            label=f"{label} (UTC)", required=required, widget=forms.TextInput({"placeholder": example})
        )

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        return read_time(text, UTC) if text else None


class ClockForm(forms.Form):
    """Each gives the arguments of `correct_clock`."""

    title = button = note = ""

    def arguments(self) -> dict[str, Any]:
        return self.cleaned_data


class AcceptForm(ClockForm):
    def arguments(self) -> dict[str, Any]:
        return {"accept": True}


class OffsetForm(ClockForm):
    title, button = "It was fast or slow by a fixed time", "Apply this offset"
    seconds_ahead = forms.FloatField(label="Seconds fast", help_text="Negative if it was slow.")


class ZoneForm(ClockForm):
    title, button = "It was on local time", "Convert to UTC"
    zone = forms.CharField(
        label="The clock was on",
        max_length=40,
        widget=forms.TextInput({"placeholder": "UTC+01:00"}),
        help_text="The offset when it was set: a receiver does not follow daylight saving.",
    )


class ChecksForm(ClockForm):
    title, button = "It was reset, or it drifted", "Apply these times"
    note = (
        "One known moment, such as a test tag's ping, gives an offset. A second gives a steady drift. "
        "Times are UTC unless they have an offset."
    )
    logged = UtcTimeField("The log's time", "1970-03-23 01:15:27", required=True)
    true = UtcTimeField("was truly", "2020-05-02 13:30:00+01:00", required=True)
    second_logged = UtcTimeField("For a drift, another time in the log")
    second_true = UtcTimeField("was truly")
    since = UtcTimeField("If only for times logged from")
    until = UtcTimeField("and before")

    def clean(self) -> None:
        pair = ["second_logged", "second_true"]
        missing = [name for name in pair if not self.cleaned_data.get(name)]
        if len(missing) == 1 and missing[0] not in self.errors:
            self.add_error(missing[0], "A drift needs both times of the second moment.")

    def arguments(self) -> dict[str, Any]:
        said: dict[str, datetime] = self.cleaned_data
        checks = [(said[f"{which}logged"], said[f"{which}true"]) for which in ("", "second_")]
        return {
            "checks": [each for each in checks if each[0]],
            "since": said["since"],
            "until": said["until"],
        }


WAYS: dict[str, type[ClockForm]] = {
    "accept": AcceptForm,
    "offset": OffsetForm,
    "zone": ZoneForm,
    "checks": ChecksForm,
}
