"""Keep machine code in the data folder, so that only the first fit after an install compiles it.

Numba's own cache watches only a function's own file, and fails on a damaged entry. Here the folder is named
by all that the code depends on, and an entry that is not whole is compiled again.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba import config, njit
from numba.core import caching, ccallback, compiler, serialize

from smoltweb.compiler_caches import numba_folder
from smoltweb.storage.whole_files import drafted

logger = logging.getLogger(__name__)

ENGINE = Path(__file__).parents[1]
# All compiled code is in these, and none in a folder within them.
KERNEL_FOLDERS = ("likelihood", "bayes/model", "bayes/native", "ml/native")
LIBRARIES = ("numba", "llvmlite", "numpy", "scipy", "pymc", "pytensor")
DIGEST_BYTES = hashlib.sha256().digest_size


def cached_function(function: Callable[..., Any]) -> Any:
    """Compiled for Python to call."""
    compiled = njit(nogil=True, error_model="numpy")(function)
    compiled._cache = _Entries(function)
    return compiled


def cached_callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compiled for C to call, at its `address`."""
    compiled: Any = ccallback.CFunc(function, (signature.args, signature.return_type), locals={}, options={})
    compiled._cache = _Entries(function)
    compiled.compile()
    return compiled


@cache
def code_folder() -> Path:
    sources = sorted(path for folder in KERNEL_FOLDERS for path in (ENGINE / folder).glob("*.py"))
    processor = binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features()
    facts = (
        [(str(path.relative_to(ENGINE)), path.read_bytes()) for path in sources],
        [sys.version, *map(version, LIBRARIES)],
        [*processor, config.CPU_NAME, config.CPU_FEATURES],
    )
    return numba_folder() / _name(facts)


class _Entries(caching.NullCache):
    """A file for each signature of one function: a digest, and then the code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def _path(self, signature: Any) -> Path:
        return code_folder() / f"{self.function.__name__}-{_name([self.function.__module__, signature])}.code"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = self._path(signature).read_bytes()
            digest, code = content[:DIGEST_BYTES], content[DIGEST_BYTES:]
            if hashlib.sha256(code).digest() != digest:
                raise ValueError("the file is damaged")
            return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        except FileNotFoundError:
            return None
        except Exception as error:
            logger.warning("Compiling %s again: %s", self.function.__name__, error)
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        assert not compiled.library.has_dynamic_globals, "its addresses would be wrong in another process"
        code, path = serialize.dumps(compiled._reduce()), self._path(signature)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with drafted(path) as draft:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
        except OSError as error:
            logger.warning("The next fit will compile %s again: %s", self.function.__name__, error)


def _name(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
