import os
import re
import shutil
import subprocess
import sys

import pytest

from apps.survival.engine.likelihood import code_cache

# It prints the log of a tape's one probability, and whether that had to be compiled.
PROGRAM = """
import numpy as np
from apps.survival.engine.ml.native.bfgs import value_of_tape as tape
print(round(tape(np.zeros(1), np.array([3.0, 0, 0, 1]), np.zeros(1)), 4), bool(tape.stats.cache_misses))
"""


def run(home, root=code_cache.ENGINE.parents[2]):
    environment = {**os.environ, "SMOLTWEB_HOME": str(home), "NUMBA_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=root, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_code_is_kept_in_the_data_folder_and_compiled_again_if_it_is_damaged(tmp_path):
    assert run(tmp_path) == "-0.6931 True"
    (entry,) = (tmp_path / "cache").rglob("*.code")
    entry.write_bytes(b"")

    assert run(tmp_path) == "-0.6931 True"
    assert run(tmp_path) == "-0.6931 False"


@pytest.mark.parametrize("damage", [lambda code: code[:-9], lambda code: code[:999] + b"?" + code[1000:]])
def test_an_entry_that_is_cut_short_or_changed_is_not_loaded(tmp_path, monkeypatch, damage):
    def twice(value):
        return 2 * value

    monkeypatch.setattr(code_cache, "code_folder", lambda: tmp_path)
    code_cache.cached_function(twice)(1)
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))

    again = code_cache.cached_function(twice)
    assert (again(4), len(again.stats.cache_misses)) == (8, 1)


def test_a_fit_goes_on_where_its_code_cannot_be_kept(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(code_cache, "code_folder", lambda: tmp_path / "file" / "folder")

    assert code_cache.cached_function(lambda value: value + 1)(1) == 2


def test_another_source_version_or_processor_has_another_folder(tmp_path, monkeypatch):
    for folder in code_cache.KERNEL_FOLDERS:
        shutil.copytree(code_cache.ENGINE / folder, tmp_path / folder)
    monkeypatch.setattr(code_cache, "ENGINE", tmp_path)
    folders = [code_cache.code_folder.__wrapped__()]
    (tmp_path / "likelihood" / "new_term.py").write_text("STEP = 1")
    folders.append(code_cache.code_folder.__wrapped__())
    monkeypatch.setattr(code_cache, "version", lambda name: "99")
    folders.append(code_cache.code_folder.__wrapped__())
    monkeypatch.setattr(code_cache.binding, "get_host_cpu_name", lambda: "another")
    folders.append(code_cache.code_folder.__wrapped__())

    assert len(set(folders)) == 4


def test_all_compiled_code_is_in_the_folders_that_name_the_cache():
    compiles = re.compile(r"^from (numba|\S+\.(compiling|code_cache))\b|^import numba", re.MULTILINE)
    folders = {
        str(path.parent.relative_to(code_cache.ENGINE))
        for path in code_cache.ENGINE.rglob("*.py")
        if compiles.search(path.read_text())
    }
    assert folders == set(code_cache.KERNEL_FOLDERS)
