"""The PyMC model as machine code that nutpie calls from its own threads.

nutpie.compile_pymc_model compiles its entry points anew for every fit. These are kept in the data folder, so
PyMC is imported and the model compiled only for the first fit after an install or an upgrade.
"""

import ctypes
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.core.environment import Environment
from numba.extending import intrinsic

from apps.survival.engine.bayes.model import maps
from apps.survival.engine.bayes.model.inputs import Inputs
from apps.survival.engine.likelihood.code_cache import cached_callback
from apps.survival.engine.likelihood.compiling import exact

# nutpie hands each call a table: address and length of each input and of the rows for draws, then a count.
ROWS = 2 * len(Inputs._fields)
ROWS_DONE = ROWS + 2

_VECTOR = types.CPointer(types.double)
_RECOVERABLE = 1  # nutpie takes it as a divergence


class EntryPoints(NamedTuple):
    density: Any
    record: Any  # writes the unknowns at a position to the next row


def call_table(inputs: Inputs, rows: np.ndarray) -> np.ndarray:
    """It holds only addresses, so the caller keeps the arrays alive."""
    places = [each for array in (*inputs, rows) for each in (array.ctypes.data, len(array))]
    return np.array([*places, 0], dtype=np.uint64)


@intrinsic
def _pointer(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


@exact
def _inputs(address: Any) -> Any:
    t = carray(address, ROWS, np.uint64)
    return Inputs(
        carray(_pointer(t[0]), t[1], np.uint32),
        carray(_pointer(t[2]), t[3], np.uint32),
        carray(_pointer(t[4]), t[5], np.uint32),
        carray(_pointer(t[6]), t[7], np.uint32),
        carray(_pointer(t[8]), t[9], np.uint32),
        carray(_pointer(t[10]), t[11], np.float64),
        carray(_pointer(t[12]), t[13], np.float64),
        carray(_pointer(t[14]), t[15], np.float64),
        carray(_pointer(t[16]), t[17], np.float64),
        carray(_pointer(t[18]), t[19], np.float64),
    )


@intrinsic
def _pymc_density(typing_context: Any, position: Any, inputs: Any) -> Any:
    """Calls the PyMC model's function, which is built only when a caller of this is compiled."""
    from apps.survival.engine.bayes.model.pymc_model import compiled_density

    function, kinds = compiled_density(), (position, *inputs)
    function.compile(kinds)
    compiled = function.overloads[kinds]
    # Numba would store these with the code and import PyTensor to load them. Only Python callers need them.
    for name, environment in list(Environment._memo.items()):
        if str(environment.globals.get("__name__")).startswith("pytensor"):
            del Environment._memo[name]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        context.add_linking_libs([compiled.library])
        values = [arguments[0], *cgutils.unpack_tuple(builder, arguments[1])]
        return context.call_internal(builder, compiled.fndesc, compiled.signature, values)

    return compiled.signature.return_type(position, inputs), generate


def density(size: int, position: Any, gradient_out: Any, value_out: Any, table: Any) -> int:
    try:
        value, gradient = _pymc_density(carray(position, size), _inputs(table))
    except Exception:
        return _RECOVERABLE
    value_out[0] = total = value.item()
    for i in range(size):
        gradient_out[i] = gradient[i]
        total += gradient[i]
    return 0 if np.isfinite(total) else _RECOVERABLE


def record(size: int, _one: int, position: Any, row_out: Any, address: Any) -> int:
    inputs, table, count = _inputs(address), carray(address, ROWS_DONE + 1, np.uint64), 0
    row = row_out[0] = table[ROWS_DONE]
    if row >= table[ROWS + 1]:
        return -1
    out = carray(_pointer(table[ROWS]), (table[ROWS + 1], size), np.float64)[row]
    for values in maps.from_position(carray(position, size), inputs.map_indexes, inputs.map_numbers)[:3]:
        for value in values:
            out[count] = value
            count += 1
    table[ROWS_DONE] = row + np.uint64(1)
    return 0


@cache
def entry_points() -> EntryPoints:
    return EntryPoints(
        cached_callback(density, types.int64(types.uint64, _VECTOR, _VECTOR, _VECTOR, types.voidptr)),
        cached_callback(record, types.int64(types.uint64, types.uint64, _VECTOR, _VECTOR, types.voidptr)),
    )


def density_at(inputs: Inputs, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log density and its gradient at each row of `positions`, as the sampler sees them."""
    values, gradients = np.full(len(positions), np.nan), np.full(positions.shape, np.nan)
    call = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_uint64] * 5)(entry_points().density.address)
    table, arrays = (
        call_table(inputs, np.empty(0)),
        [np.ascontiguousarray(positions, float), gradients, values],
    )
    starts = [each.ctypes.data + each.strides[0] * np.arange(len(each)) for each in arrays]
    for addresses in np.transpose(starts).tolist():
        call(positions.shape[1], *addresses, table.ctypes.data)
    return values, gradients
