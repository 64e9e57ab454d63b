"""How every form of the site is written out."""

from typing import Any

from django.forms import BoundField
from django.forms.renderers import DjangoTemplates


class FieldWithoutColon(BoundField):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.field.label_suffix = ""


class Renderer(DjangoTemplates):
    bound_field_class = FieldWithoutColon
