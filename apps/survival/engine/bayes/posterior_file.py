"""posterior.nc: every draw of every estimate, as ArviZ lays them out."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import h5netcdf
import h5py
import numpy as np

from smoltweb.storage.faults import need_room

if TYPE_CHECKING:
    from apps.survival.engine.bayes.posterior import Reported

STATISTICS_BYTES = 80  # at most, of the sampler's for one draw


class PosteriorFile:
    """A variable for each quantity, such as `survival`, whose rows are labelled along `survival_row`."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], rows: "Sequence[tuple[str, str, int, Reported]]"
    ) -> None:
        """Each row is its variable, its label, its id in the result, and the thing itself."""
        self.shape = shape
        need_room(Path(path).parent, math.prod(shape) * (4 * len(rows) + STATISTICS_BYTES))
        self.file = h5netcdf.File(path, "w")
        group = self._group("posterior")
        by_variable = defaultdict(list)
        for row in rows:
            by_variable[row[0]].append(row)
        self.places: dict[int, tuple[str, int]] = {}
        for name, own in by_variable.items():
            axis = f"{name}_row"
            group.dimensions[axis] = len(own)
            group.create_variable(axis, (axis,), h5py.string_dtype())[:] = np.array(
                [row[1] for row in own], object
            )
            group.create_variable(f"{name}_id", (axis,), data=np.array([row[2] for row in own]))
            values = group.create_variable(name, ("chain", "draw", axis), "f4", chunks=(*shape, 1))
            values.attrs["coordinates"] = f"{name}_id"
            self.places |= {id(row[3]): (name, place) for place, row in enumerate(own)}

    def _group(self, name: str) -> Any:
        group = self.file.create_group(name)
        group.dimensions = dict(zip(("chain", "draw"), self.shape, strict=True))
        for axis, size in zip(("chain", "draw"), self.shape, strict=True):
            group.create_variable(axis, (axis,), data=np.arange(size))
        return group

    def write(self, reported: "Sequence[Reported]", values: np.ndarray) -> None:
        batch = defaultdict(list)
        for index, each in enumerate(reported):
            name, place = self.places[id(each)]
            batch[name].append((place, index))
        for name, pairs in batch.items():
            draws = values[[index for _, index in pairs]].astype("f4").T.reshape(*self.shape, -1)
            self.file["posterior"][name][:, :, pairs[0][0] : pairs[-1][0] + 1] = draws

    def finish(self, statistics: dict[str, np.ndarray]) -> None:
        group = self._group("sample_stats")
        for name, values in statistics.items():
            is_flag = values.dtype == bool
            variable = group.create_variable(
                name, ("chain", "draw"), data=values.astype("i1") if is_flag else values
            )
            if is_flag:
                variable.attrs["dtype"] = "bool"  # as xarray marks it
        self.file.close()


def read_draws(file: IO[bytes], quantity: str, estimate_id: int) -> np.ndarray:
    with h5netcdf.File(file, "r") as stored:
        group = stored["posterior"]
        place = int(np.flatnonzero(group[f"{quantity}_id"][:] == estimate_id)[0])
        return np.asarray(group[quantity][:, :, place], dtype=float).ravel()
