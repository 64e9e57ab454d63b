from argparse import ArgumentParser

import pytest

from tests.compatibility.changelog import assert_listed
from tests.compatibility.command_changes import (
    command_breaks,
    describe,
    present_commands,
    present_variables,
    variable_breaks,
)
from tests.compatibility.keep_interface import kept


def test_every_kept_command_still_takes_what_it_took():
    commands = kept("commands.json")
    assert "--spec" in commands["fit"]["options"]
    assert_listed(command_breaks(commands, present_commands()))


def test_every_kept_variable_is_still_read():
    variables = kept("variables.json")
    assert {"SMOLTWEB_HOME", "DATABASE_URL", "REDIS_URL"} <= set(variables)
    assert_listed(variable_breaks(variables, present_variables()))


ARGUMENTS = {
    "study": {},
    "paths": {"nargs": "+"},
    "--order": {"choices": ["dmy", "mdy"]},
    "--port": {"type": int, "default": 8000},
    "--json": {"action": "store_true"},
}


def load(arguments, exclusive=(), required=False):
    parser = ArgumentParser()
    group = parser.add_mutually_exclusive_group(required=required)
    for name, facts in arguments.items():
        if facts is not None:
            (group if name in exclusive else parser).add_argument(name, **facts)
    return {"load": describe(parser)}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"--json": None}, "--json was removed"),
        ({"--json": {}}, "--json changed action"),
        ({"--port": {"type": int, "default": 80}}, "--port changed default from 8000 to 80"),
        ({"--port": {"default": 8000}}, "--port changed type"),
        ({"--port": {**ARGUMENTS["--port"], "required": True}}, "--port is now required"),
        ({"--port": {**ARGUMENTS["--port"], "choices": [8000]}}, "--port was narrowed"),
        ({"--order": {"choices": ["dmy"]}}, "--order lost the choice 'mdy'"),
        ({"--user": {"required": True}}, "--user is new and required"),
        ({"paths": {}}, "paths changed arity"),
        ({"study": None}, "study is no longer argument 1"),
        ({"river": {}}, "river is new and required"),
    ],
)
def test_a_break_is_named(change, said):
    assert f"smoltweb load {said}" in "\n".join(command_breaks(load(ARGUMENTS), load(ARGUMENTS | change)))


@pytest.mark.parametrize(
    "change", [{"--user": {}}, {"river": {"nargs": "?"}}, {"--order": {"choices": ["dmy", "mdy", "ymd"]}}]
)
def test_an_addition_passes(change):
    assert command_breaks(load(ARGUMENTS), {**load(ARGUMENTS | change), "other": {}}) == []


def test_options_that_went_together_still_must():
    assert command_breaks(load(ARGUMENTS), load(ARGUMENTS, ("--json", "--port"), required=True)) == [
        "smoltweb load: --json and --port can no longer be given together",
        "smoltweb load: one of --json, --port is now required",
    ]


def test_a_removed_command_or_variable_is_named():
    assert command_breaks(load(ARGUMENTS), {}) == ["smoltweb load: the command was removed"]
    assert variable_breaks(["A", "B"], ["B", "C"]) == ["A is no longer read"]
