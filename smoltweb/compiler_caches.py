"""Give the libraries that compile a fit somewhere to write. A service often has no such place of its own."""

import os
import shlex
from pathlib import Path

from smoltweb.home import prepare_home


def place_compiler_caches(home: Path) -> None:
    """Through the environment, which a fit's process inherits. What the user has set there is kept."""
    cache = home / "cache"
    os.environ["NUMBA_CACHE_DIR"] = str(numba_folder())
    # PyTensor, ArviZ and Matplotlib each make a folder on import. PyTensor needs no C++ compiler here.
    os.environ.setdefault("PYTENSOR_FLAGS", f"cxx=,base_compiledir={shlex.quote(str(cache / 'pytensor'))}")
    os.environ.setdefault("XDG_CACHE_HOME", str(cache))
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))


def numba_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or prepare_home() / "cache" / "numba")
