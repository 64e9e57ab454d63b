from itertools import count
from typing import Any

from django import forms
from django.utils.text import slugify

from apps.accounts.models import User
from apps.studies.models import Role, Study

LONGEST_MADE_SLUG = 60


class NewStudyForm(forms.ModelForm):
    slug = forms.SlugField(
        label="Short name",
        required=False,
        max_length=80,
        help_text="For addresses and commands, such as bush-2018. It cannot be changed later. "
        "Left empty, it is made from the name.",
    )

    class Meta:
        model = Study
        fields = ["name", "timezone", "slug"]
        widgets = {
            "name": forms.TextInput({"autofocus": True}),
            "timezone": forms.TextInput({"list": "zones", "autocapitalize": "none"}),
        }
        help_texts = {"timezone": "The zone in which the crew wrote release and deployment times."}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""

    def clean_slug(self) -> str:
        return self.cleaned_data["slug"] or _free_slug(self.cleaned_data.get("name", ""))


def _free_slug(name: str) -> str:
    stem = slugify(name)[:LONGEST_MADE_SLUG].strip("-") or "study"
    taken = set(Study.objects.filter(slug__startswith=stem).values_list("slug", flat=True))
    return next(slug for n in count(1) if (slug := f"{stem}-{n}" if n > 1 else stem) not in taken)


class NewMemberForm(forms.Form):
    user = forms.CharField(label="User name", help_text="The name with which they sign in.")
    role = forms.ChoiceField(choices=Role.choices)

    def clean_user(self) -> User:
        return User.named(self.cleaned_data["user"])
