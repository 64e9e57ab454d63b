"""nutpie's No-U-Turn sampler (Hoffman and Gelman 2014), as chains that run until they are told to stop."""

import contextlib
import importlib.machinery
import importlib.util
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from apps.survival.engine.bayes.model.inputs import Inputs
from apps.survival.engine.bayes.native.entry_points import ROWS_DONE, call_table, entry_points

POLL_SECONDS = 0.01
SPARE_ROWS = 8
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


class _Chain:
    """One chain on a thread of its own. Its draws depend on its seed, and not on when it is paused."""

    def __init__(self, inputs: Inputs, size: int, settings: Settings, seed: int) -> None:
        # Memory is taken only as rows are written. nutpie, which copies all it has, keeps only row numbers.
        self.rows = np.empty((settings.tune + settings.most_draws + SPARE_ROWS, size))
        self.table = call_table(inputs, self.rows)
        core, entries, alive = _nutpie(), entry_points(), (inputs, self.table, self.rows)
        model = core.PyMcModel(
            core.LogpFunc(entries.density.address, self.table.ctypes.data, alive),
            core.ExpandFunc(size, 1, entries.record.address, self.table.ctypes.data, alive),
            core.PyVariable.new_variables(["row"], ["float64"], [()], {}, {}),
            size,
            {},
            {},
            lambda seed: np.random.default_rng(seed).uniform(-1.5, 1.5, size),
            None,
        )
        nuts = core.PyNutsSettings.Diag(seed)
        nuts.num_chains, nuts.num_tune, nuts.num_draws = 1, settings.tune, settings.most_draws
        nuts.target_accept, nuts.maxdepth = settings.target_accept, settings.max_depth
        self._sampler = core.PySampler.from_pymc(
            nuts, 1, model, core.ProgressType.none(), core.PyStorage.arrow()
        )
        self._finished: Any = None
        self._paused = False

    @property
    def done(self) -> int:
        return int(self.table[ROWS_DONE])

    def run_to(self, iterations: int) -> Any:
        """Its rows and statistics once it has that many, when it pauses. Until then, None."""
        if self._finished is None and self.done < iterations:
            if self._paused:
                self._sampler.resume()
                self._paused = False
            with contextlib.suppress(TimeoutError):
                self._sampler.wait(0)  # which also raises any error of the chain's
                self._finished = self._sampler.take_results().get_arrow_trace()
            return None
        if self._finished is None and not self._paused:
            self._sampler.pause()
            self._paused = True
        draws, statistics = self._finished or self._sampler.inspect().get_arrow_trace()
        if draws and draws[0].num_rows >= iterations:
            kept = {name: statistics[0][own].to_numpy().copy() for own, name in ARVIZ_NAMES.items()}
            return draws[0]["row"].to_numpy().astype(int), kept
        if self._finished:
            raise RuntimeError("A chain ended early.")
        return None

    def stop(self) -> None:
        if self._finished is None:
            self._sampler.abort()


class Chains:
    def __init__(self, inputs: Inputs, size: int, settings: Settings) -> None:
        self.tune, self.size = settings.tune, size
        seeds = np.random.SeedSequence(settings.seed).generate_state(settings.chains, np.uint64)
        self._chains = [_Chain(inputs, size, settings, int(seed)) for seed in seeds]

    def __enter__(self) -> "Chains":
        return self

    def __exit__(self, *exception: object) -> None:
        for chain in self._chains:
            chain.stop()

    def first(self, count: int, report: Callable[[float], None]) -> Draws:
        """Run every chain to `count` draws, reporting the share done."""
        wanted, chains = self.tune + count, self._chains
        before = sum(min(chain.done, wanted - 1) for chain in chains)
        traces: list[Any] = [None] * len(chains)
        while not all(
            traces := [trace or chain.run_to(wanted) for trace, chain in zip(traces, chains, strict=True)]
        ):
            done = sum(min(chain.done, wanted) for chain in chains)
            report((done - before) / (wanted * len(chains) - before))
            time.sleep(POLL_SECONDS)
        kept, unknowns = slice(self.tune, wanted), np.empty((len(chains), count, self.size))
        for chain, (rows, _), own in zip(chains, traces, unknowns, strict=True):
            np.take(chain.rows, rows[kept], axis=0, out=own, mode="clip")
        statistics = {name: np.stack([own[name][kept] for _, own in traces]) for name in ARVIZ_NAMES.values()}
        return Draws(unknowns, statistics)
