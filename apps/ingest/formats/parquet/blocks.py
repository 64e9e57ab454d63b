"""A Parquet file as CSV text, so that every reader of tables reads it too."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from apps.ingest.formats import limits
from apps.ingest.formats.problems import Unreadable
from smoltweb.storage.scratch import scratch_folder

SIGNATURE = b"PAR1\x15"  # with the byte that opens the first page, since a CSV's header may start PAR1
MOST_MEMORY = 2 * 1024**3
LONGEST_SECONDS = 1800
# An extract repeats most of its columns on every row, and Parquet keeps each such value once.
TIGHTEST_PACKING = 4 * limits.TIGHTEST_PACKING

_TOO_LARGE = "This Parquet file holds too much to be read at once. Split it, by receiver or by year."
_DAMAGED = "This Parquet file is damaged, cut short or encrypted. Copy it again, or save the table as CSV."


def is_parquet(file: IO[bytes]) -> bool:
    origin = file.tell()
    start = file.read(len(SIGNATURE))
    file.seek(origin)
    return start == SIGNATURE


def csv_blocks(file: IO[bytes], size: int) -> Iterator[bytes]:
    """In UTF-8. The header is row 1, as it would be in a spreadsheet."""
    with scratch_folder("parquet") as folder:
        table, faults = folder / "table", folder / "faults"
        with table.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        likely = max(limits.ANY_PACKING_UP_TO, TIGHTEST_PACKING * table.stat().st_size)
        room = min(likely, limits.LARGEST_FILE)
        script = Path(__file__).with_name("cells.py")
        # -P: the modules beside the script must not stand in for Python's.
        command = [sys.executable, "-P", str(script), str(table), str(MOST_MEMORY), str(LONGEST_SECONDS)]
        threads = {**os.environ, "POLARS_MAX_THREADS": "1"}
        with (
            faults.open("wb") as told,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=told, env=threads) as child,
        ):
            assert child.stdout
            try:
                while block := child.stdout.read(size):
                    if (room := room - len(block)) < 0:
                        raise Unreadable(_TOO_LARGE)
                    yield block
                if child.wait():
                    raise Unreadable(_TOO_LARGE if b"memory" in faults.read_bytes().lower() else _DAMAGED)
            finally:
                child.kill()  # where only the start was wanted
