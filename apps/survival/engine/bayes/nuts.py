"""nutpie's No-U-Turn sampler on the compiled model, as chains that run until they are told to stop."""

import contextlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from arro3.core import list_flatten

from apps.survival.engine.bayes.inputs import Inputs
from apps.survival.engine.bayes.native import DRAWS_DONE, call_table, entry_points

POLL_SECONDS = 0.01
ARVIZ_NAMES = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


@cache
def _nutpie() -> Any:
    """nutpie's compiled core. The package round it imports ArviZ and Matplotlib, which outlasts a small fit.

    The core is not public, so pyproject.toml pins nutpie to one version.
    """
    if "nutpie._lib" not in sys.modules:
        package = importlib.util.find_spec("nutpie")
        spec = package and importlib.machinery.PathFinder.find_spec(
            "nutpie._lib", package.submodule_search_locations
        )
        assert spec and spec.loader
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[spec.name])
    return sys.modules["nutpie._lib"]


@dataclass(frozen=True)
class Settings:
    chains: int
    tune: int
    most_draws: int
    seed: int
    target_accept: float
    max_depth: int = 10


@dataclass(frozen=True)
class Draws:
    unknowns: np.ndarray  # chains by draws by unknowns
    statistics: dict[str, np.ndarray]  # chains by draws

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


class Chains:
    """Each chain has a thread and a seed, so its draws depend neither on the cores nor on when it stops."""

    def __init__(self, inputs: Inputs, size: int, settings: Settings) -> None:
        self.settings, self._table, self._finished = settings, call_table(inputs), None
        core, entries, alive = _nutpie(), entry_points(), (inputs, self._table)
        sizes = {"unknown": size}
        model = core.PyMcModel(
            core.LogpFunc(entries.density.address, self._table.ctypes.data, alive),
            core.ExpandFunc(size, size, entries.unknowns.address, self._table.ctypes.data, alive),
            core.PyVariable.new_variables(
                ["unknowns"], ["float64"], [(size,)], sizes, {"unknowns": tuple(sizes)}
            ),
            size,
            sizes,
            {},
            lambda seed: np.random.default_rng(seed).uniform(-1.5, 1.5, size),
            None,
        )
        nuts = core.PyNutsSettings.Diag(settings.seed)
        nuts.num_chains, nuts.num_tune, nuts.num_draws = settings.chains, settings.tune, settings.most_draws
        nuts.target_accept, nuts.maxdepth = settings.target_accept, settings.max_depth
        self._sampler = core.PySampler.from_pymc(
            nuts, settings.chains, model, core.ProgressType.none(), core.PyStorage.arrow()
        )

    def __enter__(self) -> "Chains":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._finished is None:
            self._sampler.abort()

    def first(self, count: int, report: Callable[[float], None]) -> Draws:
        """Wait for the first `count` draws of every chain, reporting the share done."""
        chains, tune = self.settings.chains, self.settings.tune
        wanted = look_at = chains * (tune + count)
        while True:
            done = int(self._table[DRAWS_DONE])
            report(min(done / wanted, 1))
            if self._finished or done >= look_at:
                draws, statistics = self._finished or self._sampler.inspect().get_arrow_trace()
                slowest = min(chain.num_rows for chain in draws) if len(draws) == chains else 0
                if slowest >= tune + count:
                    break
                if self._finished:
                    raise RuntimeError("The sampler ended early.")
                look_at = int(done * min((tune + count) / max(slowest, 1), 1.2)) + chains
            with contextlib.suppress(TimeoutError):
                self._sampler.wait(POLL_SECONDS)
                self._finished = self._sampler.take_results().get_arrow_trace()
        kept = slice(tune, tune + count)
        return Draws(
            np.stack(
                [
                    list_flatten(chain["unknowns"]).to_numpy().reshape(chain.num_rows, -1)[kept]
                    for chain in draws
                ]
            ),
            {
                name: np.stack([chain[own].to_numpy()[kept] for chain in statistics])
                for own, name in ARVIZ_NAMES.items()
            },
        )
