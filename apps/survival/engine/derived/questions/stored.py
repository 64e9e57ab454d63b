"""A finished fit's draws, read from posterior.nc one estimate at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO

import h5py
import numpy as np

from apps.survival.engine.derived.questions.drawn import Drawn
from apps.survival.engine.derived.questions.source import Source, fixed_at
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.estimands.result_types import Result


@contextmanager
def stored_source(survey: Survey, result: Result, file: IO[bytes]) -> Iterator[Source]:
    estimates, diagnostics = result["estimates"], result["diagnostics"]
    with h5py.File(file, "r") as stored:

        @cache
        def ids(quantity: str) -> list[int]:
            return stored[f"posterior/{quantity}_id"][:].tolist()

        def read(index: int) -> Drawn:
            row = estimates[index]
            if row["status"] == "fixed":
                return fixed_at(row["estimate"])
            draws = stored[f"posterior/{row['quantity']}"][:, :, ids(row["quantity"]).index(row["id"])]
            return Drawn(
                np.asarray(draws, float).ravel(),
                borrowed=row["status"] == "borrowed",
                provisional=bool(row.get("provisional")),
            )

        yield Source(survey, estimates, read, diagnostics["chains"] * diagnostics["draws"])
