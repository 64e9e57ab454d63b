"""nutpie's No-U-Turn sampler on the compiled model, as chains that run until they are told to stop."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow

from apps.survival.engine.bayes.inputs import Inputs
from apps.survival.engine.bayes.native import DRAWS_DONE, call_table, entry_points

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version on import
    import nutpie
    from nutpie.compile_pymc import CompiledPyMCModel

POLL_SECONDS = 0.02
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


@dataclass(frozen=True)
class Draws:
    unknowns: np.ndarray  # chains by draws by unknowns
    statistics: dict[str, np.ndarray]  # chains by draws, under ArviZ's names

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())


class Chains:
    """Each chain has a thread and a seed, so its draws depend neither on the cores nor on when it stops."""

    def __init__(
        self,
        inputs: Inputs,
        size: int,
        *,
        chains: int,
        tune: int,
        most: int,
        seed: int,
        target_accept: float,
        **kw,
    ) -> None:
        self.chains, self.tune, self.size = chains, tune, size
        self._inputs, self._table = inputs, call_table(inputs)
        self._finished: Any = None
        entries = entry_points()
        model = CompiledPyMCModel(
            compiled_logp_func=entries.density,
            compiled_expand_func=entries.unknowns,
            initial_point_func=lambda chain_seed: np.random.default_rng(chain_seed).uniform(-1, 1, size),
            user_data=self._table,
            n_expanded=size,
            shape_info=(["unknowns"], [slice(0, size)], [(size,)]),
            _n_dim=size,
            _shapes={"unknowns": (size,)},
            dims={},
            _coords={},
            shared_data={},
            logp_func=None,
            expand_func=None,
        )
        self._sampler = nutpie.sample(
            model,
            chains=chains,
            cores=chains,
            tune=tune,
            draws=most,
            seed=seed,
            target_accept=target_accept,
            blocking=False,
            progress_bar=False,
            return_raw_trace=True,
            **kw,
        )

    def __enter__(self) -> "Chains":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._finished is None:
            self._sampler.cancel()

    def first(self, count: int, report: Callable[[float], None]) -> Draws:
        """Wait for the first `count` draws of every chain, reporting the share done."""
        needed = self.tune + count
        look_at = self.chains * needed
        while True:
            done = int(self._table[DRAWS_DONE])
            report(min(done / (self.chains * needed), 1))
            if self._finished is None:
                with contextlib.suppress(TimeoutError):
                    self._finished = self._sampler.wait(timeout=POLL_SECONDS).get_arrow_trace()
            if self._finished or done >= look_at:
                draws, statistics = self._finished or self._sampler.inspect().get_arrow_trace()
                slowest = min(chain.num_rows for chain in draws) if len(draws) == self.chains else 0
                if slowest >= needed:
                    break
                if self._finished:
                    raise RuntimeError("The sampler ended early.")
                look_at = done * min(needed / max(slowest, 1), 1.2) + self.chains
        kept = [chain.slice(self.tune, count) for chain in draws]
        return Draws(
            np.stack(
                [
                    pyarrow.array(chain.column("unknowns")).flatten().to_numpy().reshape(count, self.size)
                    for chain in kept
                ]
            ),
            {
                name: np.stack(
                    [
                        pyarrow.array(chain.column(own))[self.tune : needed].to_numpy(False)
                        for chain in statistics
                    ]
                )
                for name, own in STATISTICS.items()
            },
        )
