import os
import subprocess
import sys

import psutil
import pytest
from django.core.management import CommandError, call_command

from apps.survival.fits.limits import Allowance
from smoltweb import machine
from smoltweb.common.errors import Refusal
from tests.waiting import wait_for

GREEDY = "import sys; held = b'x' * 200_000_000; print(flush=True); sys.stdin.read()"


def test_a_night_asleep_does_not_use_up_the_time(settings):
    settings.FIT_SECONDS = 10
    times = iter([0, 1, 40_000, 40_003, 40_005])
    allowance = Allowance(os.getpid(), clock=lambda: next(times))
    for _ in range(3):
        allowance.check()
    with pytest.raises(Refusal, match="time limit of 10 seconds"):
        allowance.check()


def test_what_a_process_has_started_is_counted_and_killed(settings):
    settings.FIT_MEMORY_MB = 150
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {GREEDY!r}])"
    with subprocess.Popen([sys.executable, "-c", parent], stdin=-1, stdout=-1) as process:
        process.stdout.readline()
        [child], allowance = psutil.Process(process.pid).children(), Allowance(process.pid)
        with pytest.raises(Refusal, match="memory limit of 150 MB"):
            allowance.check()
        allowance.kill_descendants()
        wait_for(lambda: not child.is_running())


def test_a_stopped_fit_of_a_study_succeeds_once_the_limit_is_raised(stocked, fitted, settings):
    settings.FIT_MEMORY_MB = 20
    with pytest.raises(CommandError, match="SMOLTWEB_FIT_MEMORY_MB"):
        call_command("fit", "bush")
    settings.FIT_MEMORY_MB = None
    assert fitted({"method": "ml"}, own_process=True).converged


@pytest.mark.parametrize(
    ("group", "files", "limits"),
    [
        ("0::/", {"memory.max": "512\n"}, [512]),
        ("0::/a/b", {"a/b/memory.max": "max\n", "a/memory.max": "256\n"}, [256]),
        ("5:cpu:/x\n4:memory:/docker/abc", {"memory/memory.limit_in_bytes": "128\n"}, [128]),
        ("0::/", {}, []),
    ],
)
def test_a_containers_memory_limit_is_found(tmp_path, group, files, limits):
    texts = {"proc/self/cgroup": group} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [*machine.container_limits(tmp_path)] == limits


def test_the_default_leaves_room_in_a_container(monkeypatch):
    monkeypatch.setattr(machine, "container_limits", lambda: [1000 * machine.MB])
    assert machine.memory_for_a_fit_mb() == 850
