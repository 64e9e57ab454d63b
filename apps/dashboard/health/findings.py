"""What a check gives back, and the addresses of its remedies."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse

from apps.studies.models import Study


@dataclass(frozen=True)
class Finding:
    subject: str
    detail: str
    remedies: dict[str, str]  # each address by what to do there
    code: str = ""  # which kind, where a check finds several


def change_form(model: str, pk: int) -> str:
    return reverse(f"admin:studies_{model}_change", args=[pk])


def add_form(study: Study, model: str, **filled: Any) -> str:
    return f"{reverse(f'admin:studies_{model}_add')}?{urlencode({'study': study.pk, **filled})}"


def upload_form(study: Study) -> str:
    return reverse("upload-new", args=[study.slug])
