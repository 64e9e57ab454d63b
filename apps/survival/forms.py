"""The forms of the pages of fits. Those that write a specification are in builder/."""

from typing import Any

from django import forms

from apps.studies.models import Study
from apps.survival.models import Across, Fit, Season


class OverlayForm(forms.Form):
    other = forms.IntegerField()


class DifferenceForm(forms.Form):
    first = forms.IntegerField()
    second = forms.IntegerField()


class PairOfFitsForm(forms.Form):
    first: "forms.ModelChoiceField[Fit]" = forms.ModelChoiceField(None)
    second: "forms.ModelChoiceField[Fit]" = forms.ModelChoiceField(None)

    def __init__(self, study: Study, *args: Any) -> None:
        super().__init__(*args)
        for field in self.fields.values():
            field.queryset = study.fits.exclude(converged=None).select_related("job", "histories")  # type: ignore[attr-defined]


class FitSetForm(forms.Form):
    across = forms.ChoiceField(choices=Across)
    fit: "forms.ModelChoiceField[Fit]" = forms.ModelChoiceField(
        None,
        label="Model",
        required=False,
        empty_label="The default model",
        help_text="The default, or the specification of an earlier fit.",
    )

    def __init__(self, study: Study, *args: Any) -> None:
        super().__init__(*args, label_suffix="")  # type: ignore[misc]
        self.fields["fit"].queryset = study.fits.filter(histories=None)  # type: ignore[attr-defined]


class SeasonForm(forms.ModelForm):
    class Meta:
        model = Season
        fields = ["refits", "quiet_minutes"]
