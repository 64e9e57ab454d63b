import unicodedata
from typing import Any

from django import forms

from apps.studies.models import Reach
from apps.studies.models.fields import NAME_LENGTH
from apps.studies.models.network import ReachType
from apps.studies.river.editing import version_of


class NameField(forms.CharField):
    def __init__(self, choices: str, **kwargs: Any) -> None:
        widget = forms.TextInput({"list": choices, "autocomplete": "off"})
        super().__init__(max_length=NAME_LENGTH, widget=widget, **kwargs)

    def to_python(self, value: Any) -> str:
        return unicodedata.normalize("NFC", super().to_python(value) or "")


class ReachForm(forms.Form):
    start = NameField("places", label="From")
    end = NameField("lines", label="To")
    km = forms.FloatField(label="Length in km", required=False)
    reach_type = forms.ChoiceField(label="Type", required=False, choices=[("", "None"), *ReachType.choices])
    zone = NameField("zones", required=False)
    version = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, reach: Reach, data: Any = None) -> None:
        initial = {}
        if reach.pk:
            initial = {name: getattr(reach, name) for name in ("km", "reach_type", "zone")}
            initial |= {"start": reach.start.name, "end": reach.end.name, "version": version_of(reach)}
        super().__init__(data, initial=initial, label_suffix="")
