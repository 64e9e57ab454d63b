"""Write the manual's pages on commands and settings from the code: `make reference`."""

import os
import re
from argparse import Action

import django
from django.conf import settings
from django.core.management import BaseCommand, get_commands, load_command_class

from smoltweb import usage
from smoltweb.settings.environment import VARIABLE_GROUPS

COMMANDS_OPENING = """\
# Commands

`smoltweb` works from any folder, and `python manage.py` is the same thing. The database is made, or
[brought up to date](../site/upgrading.md), on first use. `smoltweb COMMAND --help` prints what is here.

Results go to standard output, and progress and warnings to standard error. A refusal is a message and exit
status 1; a fit that did not converge is printed, and exits with 3. A command does its own work and
needs no worker. It can be used while the site is running, unless it says otherwise."""

COMMANDS_CLOSING = """\
## Django's commands

These run too, though `smoltweb --help` does not list them. You may need three:

| Command | Does |
|---|---|
| `createsuperuser` | Makes a manager of every study. Scripts add `--noinput --username U --email E`. |
| `changepassword USER` | Sets a user's password. |
| `migrate` | Brings the database up to date, and does nothing else. |"""

SETTINGS_OPENING = """\
# Settings

Every setting is an environment variable, and on one computer you need none. To set one for a single command:

```sh
SMOLTWEB_HOME=~/bush-data smoltweb serve
```

The host's time zone changes nothing: times are stored in UTC, and each study has its own zone.

`serve` speaks plain HTTP, so passwords and tokens cross a network unencrypted. To reach it from another
machine, put it [behind HTTPS](../site/deploying.md#https) or use an SSH tunnel."""

FOOTER = "`make reference` writes this page from the code."


def pages() -> dict[str, str]:
    """By their paths in the manual."""
    return {"reference/commands.md": _commands_page(), "reference/settings.md": _settings_page()}


def _commands_page() -> str:
    parts = [COMMANDS_OPENING]
    for title, group in usage.GROUPS.items():
        parts += [f"## {title}", *map(_command, group)]
    return "\n\n".join([*parts, COMMANDS_CLOSING, FOOTER]) + "\n"


def _command(name: str) -> str:
    parser = load_command_class(get_commands()[name], name).create_parser("smoltweb", name)
    djangos = {action.dest for action in BaseCommand().create_parser("smoltweb", name)._actions}
    rows = [
        [f"`{_as_typed(action)}`", _as_markdown(str(action.help))]
        for action in parser._actions
        if action.dest not in djangos
    ]
    parts = [f"### {name}", str(parser.description), f"```sh\n{usage.example(name)}\n```"]
    return "\n\n".join([*parts, _table(["Argument", "Meaning"], rows)])


def _as_typed(action: Action) -> str:
    if action.nargs == 0:
        return action.option_strings[0]
    value = "|".join(action.choices) if action.choices else str(action.metavar or action.dest.upper())
    if action.nargs == "+":
        value += "..."
    return f"[{value}]" if action.nargs == "?" else " ".join([*action.option_strings[:1], value])


def _as_markdown(text: str) -> str:
    """A terminal's help has no quotes round an option."""
    return re.sub(r"`[^`]*`|(--[\w-]+)", lambda found: f"`{found[1]}`" if found[1] else found[0], text)


def _settings_page() -> str:
    parts = [SETTINGS_OPENING]
    for title, group in VARIABLE_GROUPS.items():
        rows = [[f"`{name}`", str(each.default), each.meaning] for name, each in group.items()]
        parts += [f"## {title}", _table(["Variable", "Default", "Meaning"], rows)]
    return "\n\n".join([*parts, FOOTER]) + "\n"


def _table(header: list[str], rows: list[list[str]]) -> str:
    first, *rest = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [header, *rows]
    )
    return "\n".join([first, "|---" * len(header) + "|", *rest])


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "smoltweb.settings"
    django.setup()
    for path, text in pages().items():
        (settings.MANUAL_DIR / path).write_text(text, encoding="utf-8")
