import os
import shlex
import subprocess
import sys
from importlib.metadata import version

import pytest
from django.core.management import get_commands, load_command_class

from smoltweb import usage


@pytest.fixture
def smoltweb(tmp_path):
    def run(*arguments, **variables):
        environment = {
            **os.environ,
            "DJANGO_SETTINGS_MODULE": "smoltweb.settings",
            "SMOLTWEB_HOME": str(tmp_path / "home"),
            **variables,
        }
        environment.pop("DATABASE_URL", None)
        command = [sys.executable, "-m", "smoltweb", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=False)

    return run


def test_every_command_of_ours_is_listed():
    assert set(usage.COMMANDS) == {name for name, app in get_commands().items() if app.startswith("apps.")}


@pytest.mark.parametrize("arguments", [[], ["help"], ["--help"]])
def test_help_lists_ours_in_the_order_of_the_work_and_makes_nothing(smoltweb, tmp_path, arguments):
    done = smoltweb(*arguments)

    assert (done.returncode, done.stderr) == (0, "")
    places = [done.stdout.index(f"\n  {name} ") for name in ("load", "histories", "fit", "report", "backup")]
    assert places == sorted(places)
    assert "flush" not in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("name", usage.COMMANDS)
def test_a_commands_help_has_an_example_that_it_takes_and_only_its_own_options(name):
    parser = load_command_class(get_commands()[name], name).create_parser("smoltweb", name)
    text = parser.format_help()

    assert usage.example(name) in text
    assert not any(flag in text for flag in ("--settings", "--verbosity", "--traceback", "--skip-checks"))
    assert [action.dest for action in parser._actions if not action.help] == []
    arguments = shlex.split(usage.example(name).partition(" > ")[0])[2:]
    assert parser.parse_args([*arguments, "--traceback"]).traceback


@pytest.mark.parametrize("arguments", [["help", "fits"], ["createsuperuser", "--help"]])
def test_a_commands_help_makes_no_database(smoltweb, tmp_path, arguments):
    assert smoltweb(*arguments).stdout.startswith("usage: smoltweb ")
    assert list(tmp_path.rglob("*.sqlite3")) == []


def test_the_version_is_ours(smoltweb):
    assert smoltweb("--version").stdout == f"{version('smoltweb')}\n"


def test_djangos_commands_still_run(smoltweb):
    assert "ROOT_URLCONF = 'smoltweb.urls'" in smoltweb("diffsettings").stdout


def test_a_mistyped_command_is_refused_with_a_guess(smoltweb):
    done = smoltweb("histores", "bush")

    assert (done.returncode, done.stdout) == (1, "")
    assert 'no command "histores". Did you mean `histories`' in done.stderr


@pytest.mark.parametrize(
    ("typed", "guess"),
    [("upload", "load"), ("study", "studies"), ("restore-backup", "restore_backup"), ("FIT", "fit")],
)
def test_the_best_guess_is_first(typed, guess):
    assert f"Did you mean `{guess}`" in usage.unknown_command(typed)


def test_no_command_of_djangos_is_guessed():
    assert usage.unknown_command("flsh") == 'smoltweb has no command "flsh". `smoltweb --help` lists them.'


@pytest.mark.slow
def test_redirected_output_is_utf_8_where_the_locale_lacks_a_letter(smoltweb, tmp_path):
    sheet = tmp_path / "Wisła.csv"
    sheet.write_text("from,to\nTrap,Weir\n")
    done = smoltweb("load", "new", sheet, "--timezone", "UTC", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert "Wisła.csv" in done.stdout
