"""The memory that this process may use: the machine's, or less in a container."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MB = 1024**2
SHARE_FOR_A_FIT = 0.85


def memory_for_a_fit_mb() -> int:
    import psutil  # every command reads the settings, and few need it

    return int(SHARE_FOR_A_FIT * min([psutil.virtual_memory().total, *container_limits()]) / MB)


def container_limits(root: Path = Path("/")) -> Iterator[int]:
    """In bytes, from Linux's control groups of either version. A group's parents bind it too."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # not mounted here, or "max"
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())
