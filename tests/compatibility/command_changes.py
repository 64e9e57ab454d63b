"""What a script written against one set of commands and variables would miss in another."""

import argparse
import json
import re
from pathlib import Path

from django.core.management import BaseCommand, get_commands, load_command_class

import smoltweb

# Those of Django's own that the manual tells users to run.
DJANGO_COMMANDS = ("changepassword", "createsuperuser", "migrate")
READING = re.compile(
    r'\b(?:environ\[|(?:environ\.get|getenv|listed|switched_on|positive_number)\()\s*"([A-Z_0-9]+)"(?!\] =)'
)
QUOTED_NAME = re.compile(r'"((?:SMOLTWEB|AWS)_[A-Z0-9_]*[A-Z0-9]|DATABASE_URL|REDIS_URL)"')
INTERNAL_VARIABLES = {"SMOLTWEB_PARENT_PID", "PYTHONPATH"}


def present_commands():
    shared = describe(BaseCommand().create_parser("smoltweb", ""))["options"]
    commands = {}
    for name, app in sorted(get_commands().items()):
        if app.startswith("apps.") or name in DJANGO_COMMANDS:
            command = describe(load_command_class(app, name).create_parser("smoltweb", name))
            command["options"] = {flag: o for flag, o in command["options"].items() if shared.get(flag) != o}
            commands[name] = command
    return json.loads(json.dumps(commands, default=str))


def present_variables():
    root = Path(smoltweb.__file__).parent.parent
    paths = {path for package in ("smoltweb", "apps") for path in (root / package).rglob("*.py")}
    paths.remove(root / "smoltweb/settings/environment.py")  # which describes them
    return sorted({name for path in paths for name in variables_in(path.read_text())} - INTERNAL_VARIABLES)


def variables_in(source):
    """Names that it hands straight to a reader of the environment, or holds as text and look like ours."""
    return {*READING.findall(source), *QUOTED_NAME.findall(source)}


def describe(parser):
    command = {"positionals": [], "options": {}, "exclusive": [], "one_required": [], "commands": {}}
    for action in parser._actions:
        is_branch = isinstance(action, argparse._SubParsersAction)
        facts = {
            "action": type(action).__name__.strip("_"),
            "arity": action.nargs,
            "type": getattr(action.type, "__name__", None),
            "default": action.default,
            "const": action.const,
            "choices": None if action.choices is None else list(action.choices),
            "required": action.required and action.nargs not in ("?", "*"),
        }
        if is_branch:
            command["commands"] = {name: describe(each) for name, each in action.choices.items()}
        if action.option_strings:
            command["options"] |= dict.fromkeys(action.option_strings, facts)
        else:
            command["positionals"].append({"name": action.dest, **facts})
    for group in parser._mutually_exclusive_groups:
        names = sorted((each.option_strings or [each.dest])[-1] for each in group._group_actions)
        command["exclusive"] += [[first, second] for first in names for second in names if first < second]
        command["one_required"] += [names] * group.required
    return command


def command_breaks(kept, present, within="smoltweb"):
    breaks = []
    for name, old in kept.items():
        place = f"{within} {name}"
        if name in present:
            breaks += _command(place, old, present[name])
            breaks += command_breaks(old["commands"], present[name]["commands"], place)
        else:
            breaks.append(f"{place}: the command was removed")
    return breaks


def variable_breaks(kept, present):
    return [f"{name} is no longer read" for name in kept if name not in present]


def _command(place, old, new):
    for flag, option in old["options"].items():
        if flag in new["options"]:
            yield from _argument(f"{place} {flag}", option, new["options"][flag])
        else:
            yield f"{place} {flag} was removed"
    for flag, option in new["options"].items():
        if option["required"] and flag not in old["options"]:
            yield f"{place} {flag} is new and required"
    for at, before in enumerate(old["positionals"]):
        now = new["positionals"][at : at + 1]
        if now and now[0]["name"] == before["name"]:
            yield from _argument(f"{place} {before['name']}", before, now[0])
        else:
            yield f"{place} {before['name']} is no longer argument {at + 1}"
    for added in new["positionals"][len(old["positionals"]) :]:
        if added["required"]:
            yield f"{place} {added['name']} is new and required"
    known = {*old["options"], *(each["name"] for each in old["positionals"])}
    for pair in new["exclusive"]:
        if pair not in old["exclusive"] and known.issuperset(pair):
            yield f"{place}: {' and '.join(pair)} can no longer be given together"
    for names in new["one_required"]:
        if not any(set(each) <= set(names) for each in old["one_required"]):
            yield f"{place}: one of {', '.join(names)} is now required"


def _argument(place, old, new):
    for fact in ("action", "arity", "type", "default", "const"):
        if old[fact] != new[fact]:
            yield f"{place} changed {fact} from {old[fact]!r} to {new[fact]!r}"
    if new["required"] and not old["required"]:
        yield f"{place} is now required"
    if new["choices"] is not None and old["choices"] is None:
        yield f"{place} was narrowed to {new['choices']}"
    elif new["choices"] is not None:
        yield from (
            f"{place} lost the choice {each!r}" for each in old["choices"] if each not in new["choices"]
        )
