"""Give the libraries that compile a fit somewhere to write. A service often has no such place of its own."""

import os
import shlex
import tempfile
from pathlib import Path

import apps


def place_compiler_caches(home: Path) -> None:
    """Through the environment, which a fit's process inherits. What the user has set there is kept."""
    cache = home / "cache"
    # Beside the sources where possible, so that all data folders share one compilation.
    if not _can_write(Path(apps.__path__[0])):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(cache / "numba"))
    # PyTensor, ArviZ and Matplotlib each make a folder on import. PyTensor needs no C++ compiler here.
    os.environ.setdefault("PYTENSOR_FLAGS", f"cxx=,base_compiledir={shlex.quote(str(cache / 'pytensor'))}")
    os.environ.setdefault("XDG_CACHE_HOME", str(cache))
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))


def _can_write(folder: Path) -> bool:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
