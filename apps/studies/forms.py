from django import forms

from apps.studies.models import Study


class NewStudyForm(forms.ModelForm):
    class Meta:
        model = Study
        fields = ["name", "slug", "timezone"]
        labels = {"slug": "Short name"}
        widgets = {"timezone": forms.TextInput({"list": "zones"})}
