"""Extend the kept copies to today's interface: `python -m tests.compatibility.keep_interface`."""

import json
import os
import sys
from pathlib import Path

import django

from tests.compatibility.changelog import ADVICE, CHANGELOG, unlisted

KEPT = Path(__file__).parent / "kept"


def kept(name, folder=KEPT):
    return json.loads((folder / name).read_text())


def interface():
    """By the name of its kept copy: today's, and the function that compares the two."""
    from tests.compatibility import api_changes, command_changes  # they need Django's settings

    return {
        "openapi.json": (api_changes.present_schema(), api_changes.api_breaks),
        "commands.json": (command_changes.present_commands(), command_changes.command_breaks),
        "variables.json": (command_changes.present_variables(), command_changes.variable_breaks),
    }


def keep(parts, folder=KEPT, changelog=CHANGELOG):
    """Writes nothing if anything that was kept is broken, unless the changelog lists that."""
    breaks = [
        each
        for name, (present, compare) in parts.items()
        if (folder / name).exists()
        for each in unlisted(compare(kept(name, folder), present), changelog)
    ]
    if breaks:
        sys.exit("\n".join([*breaks, "These would break users' programs, so nothing was written.", ADVICE]))
    for name, (present, _) in parts.items():
        (folder / name).write_text(_in_lines(present) + "\n")


def _in_lines(value, depth=3):
    """JSON with a line for each operation, component or set of options: small, and readable in a diff."""
    if not (depth and value and isinstance(value, dict)):
        return json.dumps(value, separators=(",", ":"))
    lines = (f"{json.dumps(key)}:{_in_lines(part, depth - 1)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    keep(interface())
    print(f"Kept in {KEPT}")
