import json
import re
from collections.abc import Iterator
from typing import Any

from django import forms

from apps.ingest.formats import limits
from apps.ingest.formats.mapping.headers import key_of
from apps.ingest.formats.mapping.rules import (
    COLUMN_KEYS,
    LAYOUTS,
    MOST_ROWS_LEFT_OUT,
    MOST_RULES,
    UNITS,
    WITH_COVARIATES,
    Definition,
    check_mapping,
    fields_of,
    settings_of,
)
from apps.ingest.formats.values.times import DATE_ORDERS
from apps.ingest.mappings.saved import LONGEST_NAME
from smoltweb.common.errors import Refusal

FIXED = " fixed"  # no column's name starts with a space
SPARE_RULES = 3
LABELS = {"fish_id": "Fish ID", "fork_length_mm": "Fork length", "mass_g": "Mass", "km": "Length in km"}
HELP = {
    "fish_id": "With no ID of its own, a fish can take its tag's column.",
    "line": "If each station is a line of its own, choose the station's column.",
    "date": "One row for each day, and for each river.",
    "from": "A release site or a line.",
}
SETTINGS = {
    "time_column": "Time of day, if in another column",
    "unit": "Unit",
    "space": "Code space of all",
    "space_column": "Or its column",
    "jsats_decimal": "JSATS IDs, written in decimal",
    "cut_at": "Cut off a note that starts with",
}


class MatchForm(forms.Form):
    """A mapping of one table. Its inputs are named `tag`, `tag-value`, `tag-space` and so on."""

    name = forms.CharField(label="Name of this mapping", max_length=LONGEST_NAME, required=False)
    replace = forms.BooleanField(label="Replace the saved mapping of this name", required=False)
    rows = forms.CharField(
        label="Rows of this file, by number",
        required=False,
        help_text="Such as 9, 11, 20-24. They are not saved with the mapping.",
    )
    clock = forms.CharField(
        label="Receiver clock",
        required=False,
        max_length=100,
        help_text="The zone of times that state none: UTC, Europe/London, UTC-04:00.",
    )
    date_order = forms.ChoiceField(
        required=False,
        choices=[
            ("", "Decide from the file"),
            *((key, text.capitalize()) for key, text in DATE_ORDERS.items()),
        ],
        help_text="Needed only where every date can be read either way, as 5/6/2018 can.",
    )

    def __init__(self, data: Any, kind: str, columns: list[str]) -> None:
        super().__init__(data, label_suffix="")
        self.kind, self.columns = kind, [(name, name) for name in columns]
        for field in fields_of(kind):
            label = LABELS.get(field, field.replace("_", " ").capitalize())
            self.fields[field] = self._choice(label, (FIXED, "One value for all rows…"))
            self.fields[field].help_text = HELP.get(field, "")
            self.fields[f"{field}-value"] = forms.CharField(label=f"{label} of all rows", required=False)
            for key in settings_of(field):
                self.fields[f"{field}-{key}"] = self._setting(field, key)
        filled = [at for at in range(MOST_RULES) if data.get(f"rule-{at}-column")]
        self.rule_count = min(MOST_RULES, max(filled, default=-1) + 1 + SPARE_RULES)
        for at in range(self.rule_count):
            self.fields[f"rule-{at}-column"] = self._choice("Where the column")
            blank = forms.TextInput({"placeholder": "empty"})
            self.fields[f"rule-{at}-is"] = forms.CharField(label="is", required=False, widget=blank)
        if kind in WITH_COVARIATES:
            self.fields["covariates"] = forms.MultipleChoiceField(
                choices=self.columns, required=False, widget=forms.CheckboxSelectMultiple
            )
        if kind != "detections":
            del self.fields["clock"]

    def _choice(self, label: str, *others: tuple[str, str]) -> forms.Field:
        return forms.ChoiceField(label=label, required=False, choices=[("", "—"), *others, *self.columns])

    def _setting(self, field: str, key: str) -> forms.Field:
        label = SETTINGS[key]
        if key in COLUMN_KEYS:
            return self._choice(label)
        if key == "unit":
            return forms.ChoiceField(label=label, required=False, choices=[(u, u) for u in UNITS[field]])
        if key == "jsats_decimal":
            return forms.BooleanField(label=label, required=False)
        hint = forms.TextInput({"placeholder": "such as _" if key == "cut_at" else "A69-…, JSATS"})
        return forms.CharField(label=label, required=False, strip=key != "cut_at", widget=hint)

    def matches(self) -> Iterator[dict[str, Any]]:
        """Each field's inputs, for the page."""
        for field in fields_of(self.kind):
            yield {
                "column": self[field],
                "value": self[f"{field}-value"],
                "settings": [self[f"{field}-{key}"] for key in settings_of(field)],
                "is_required": field in LAYOUTS[self.kind].required,
            }

    def rules(self) -> list[list[forms.BoundField]]:
        return [[self[f"rule-{at}-column"], self[f"rule-{at}-is"]] for at in range(self.rule_count)]

    def mapping(self) -> Definition:
        """With no name or worksheet. It is refused while the form is not complete."""
        for name, faults in self.errors.items():
            raise Refusal(f"{self[name].label}: {faults[0]}")
        said, fields = self.cleaned_data, {}
        for field in fields_of(self.kind):
            settings = {key: value for key in settings_of(field) if (value := said[f"{field}-{key}"])}
            if said[field] == FIXED:
                fields[field] = {"value": said[f"{field}-value"]}
            elif said[field]:
                fields[field] = {"column": said[field], **settings}
        rules = [
            {"column": said[f"rule-{at}-column"], "is": said[f"rule-{at}-is"]}
            for at in range(self.rule_count)
        ]
        return check_mapping(
            {
                "kind": self.kind,
                "fields": fields,
                "covariates": said.get("covariates", []),
                "leave_out": [rule for rule in rules if rule["column"]],
                "leave_out_rows": _row_numbers(said["rows"]),
            }
        )


def inputs_of(mapping: Definition, columns: list[str]) -> dict[str, Any]:
    """What a MatchForm holds when it shows a mapping. Columns that the table lacks are left unchosen."""
    written = {key_of(name): name for name in columns}
    inputs: dict[str, Any] = {
        "name": mapping.get("name", ""),
        "rows": ", ".join(map(str, mapping.get("leave_out_rows", []))),
        "covariates": [written[key] for key in map(key_of, mapping.get("covariates", [])) if key in written],
    }
    rules = {f"rule-{at}": rule for at, rule in enumerate(mapping.get("leave_out", []))}
    for prefix, source in (mapping["fields"] | rules).items():
        for key, value in source.items():
            inputs[f"{prefix}-{key}"] = written.get(key_of(value), "") if key in COLUMN_KEYS else value
        inputs[prefix] = inputs.get(f"{prefix}-column", FIXED)
    return inputs


def _row_numbers(text: str) -> list[int]:
    rows: list[int] = []
    for part in re.findall(r"[^,;\s]+", re.sub(r"\s*[-–]\s*", "-", text)):
        ends = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not span or len(rows) + len(span) > MOST_ROWS_LEFT_OUT or span[-1] > limits.MOST_ROWS:
            raise Refusal(f"Write up to {MOST_ROWS_LEFT_OUT:,} rows to leave out as numbers: 9, 11, 20-24.")
        rows += span
    return rows


class DefinitionField(forms.CharField):
    widget = forms.Textarea({"class": "code", "rows": 24})

    def clean(self, value: Any) -> Any:
        try:
            return json.loads(super().clean(value))
        except (ValueError, RecursionError) as error:
            raise forms.ValidationError(f"This is not JSON: {error}") from error


class MappingForm(forms.Form):
    name = forms.CharField(max_length=LONGEST_NAME)
    definition = DefinitionField()
