import shutil
import subprocess
from zipfile import ZipFile

from tests.conftest import ROOT
from tests.install.installation import build_wheel

CODE, ASSETS = ("apps", "smoltweb"), ("docs", "static", "templates")


def contents(wheel):
    with ZipFile(wheel) as archive:
        return {name for name in archive.namelist() if ".dist-info/" not in name}


def tracked(folders):
    return subprocess.check_output(["git", "ls-files", *folders], cwd=ROOT, text=True).splitlines()


def test_the_wheel_holds_the_tracked_code_and_assets_and_nothing_else(wheel):
    assert contents(wheel) == {*tracked(CODE), *(f"smoltweb/{name}" for name in tracked(ASSETS))}


def test_what_dockerignore_lets_through_builds_the_same_wheel(wheel, tmp_path):
    _comment, everything, *let_through, bytecode = (ROOT / ".dockerignore").read_text().splitlines()
    assert (everything, bytecode) == ("*", "**/__pycache__")
    context = tmp_path / "context"
    context.mkdir()
    for line in let_through:
        assert line.startswith("!")
        source = ROOT / line[1:]
        if source.is_dir():
            shutil.copytree(source, context / source.name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(source, context)
    assert (context / "requirements.txt").exists()
    assert contents(build_wheel(context, tmp_path)) == contents(wheel)
