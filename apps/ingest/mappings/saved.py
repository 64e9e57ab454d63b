"""A study's mappings, by name."""

from typing import Any

from django.db import transaction

from apps.ingest.formats.mapping.rules import Definition, check_mapping
from apps.ingest.models.mappings import Mapping
from apps.studies.models import Study
from smoltweb.common.errors import Refusal

LONGEST_NAME = 100


class NameTaken(Refusal):
    """Another of the study's mappings has the name."""


def frozen_mapping(study: Study, name: str) -> Definition:
    """A study's saved mapping, as `Options.mapping` takes it. An unknown name is refused."""
    saved = {each.name: each for each in study.mappings.all()}
    if mapping := saved.get(name.strip()):
        return check_mapping({**mapping.definition, "name": mapping.name})
    names = ", ".join(f'"{each}"' for each in saved)
    remedy = f"Its mappings are {names}." if saved else "Upload a file in the browser, and match its columns."
    raise Refusal(f'This study has no mapping "{name}". {remedy}')


def save_mapping(mapping: Mapping, name: str, definition: Any) -> Mapping:
    """A new one, or a change to one. Files that were loaded with it stay as they were read."""
    checked = check_mapping(definition)
    name = check_mapping({**checked, "name": name})["name"]
    if len(name) > LONGEST_NAME or name.lower().endswith(".json"):  # which `load` takes for a file
        raise Refusal(
            f"Give the mapping a name of at most {LONGEST_NAME} characters, with no .json at its end."
        )
    if "leave_out_rows" in checked:
        raise Refusal(
            'Row numbers are true of one file only, so a saved mapping cannot have "leave_out_rows". '
            'Leave rows out by what they hold, with "leave_out".'
        )
    checked.pop("name", None)
    with transaction.atomic():
        mapping.study.hold()
        if mapping.study.mappings.filter(name=name).exclude(pk=mapping.pk).exists():
            raise NameTaken(f'This study already has a mapping "{name}". Choose another name.')
        mapping.name, mapping.definition = name, checked
        mapping.save()
    return mapping
