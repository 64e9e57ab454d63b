"""Fit in a process of its own: `python -m apps.survival.engine FOLDER`. See apps/survival/fits/running.py."""

import errno
import json
import os
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

from apps.survival.engine.design.data import FitData
from apps.survival.engine.fitting import fit
from smoltweb.common.errors import Refusal
from smoltweb.storage.faults import is_disk_full

REPORT_SECONDS = 0.1


def main(folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    threading.Thread(target=_end_with_parent, args=[folder], daemon=True).start()
    request = json.loads((folder / "request.json").read_text())
    last = (0.0, "")

    def progress(share: float, stage: str) -> None:
        nonlocal last
        if stage != last[1] or time.monotonic() > last[0] + REPORT_SECONDS:
            last = (time.monotonic(), stage)
            print(json.dumps([share, stage]), flush=True)

    try:
        reply = vars(
            fit(FitData.from_json(request["data"]), request["spec"], folder / "posterior.nc", progress)
        )
    except Refusal as refusal:
        reply = {"refusal": str(refusal)}
    (folder / "reply.json").write_text(json.dumps(reply, allow_nan=False))


def _end_with_parent(folder: Path) -> None:
    """The parent holds the other end of standard input, which closes even if it is killed."""
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except Exception as error:
        if is_disk_full(error):
            os._exit(errno.ENOSPC)
        raise
    os._exit(0)  # all is written, and unloading the libraries takes a while
