"""Simulated fits whose results are kept, so that no change of the code moves an estimate unseen.

`python -m tests.compatibility.recorded_fits` fits the kept histories again and records the new results.
Run it only for a change of the results that CHANGELOG.md lists.
"""

import gzip
import json
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path

from llvmlite import binding

from apps.survival.engine.design.data import FitData
from apps.survival.engine.fitting import fit

RECORDED = Path(__file__).parent / "kept" / "fits.json.gz"


def read_recorded():
    return json.loads(gzip.decompress(RECORDED.read_bytes()))


def machine():
    """With the same of these, a seed gives the same draws."""
    libraries = {name: version(name) for name in ("numba", "numpy", "scipy", "nutpie", "pymc", "pytensor")}
    return {"processor": binding.get_host_cpu_features().flatten(), **libraries}


def fit_again(case):
    data = FitData.from_json(case["data"])
    outcome = json.loads(json.dumps(vars(fit(data, case["spec"]))))
    del outcome["result"]["versions"]
    outcome["result"]["diagnostics"].pop("seconds", None)
    return {"digest": data.digest(), "histories_digest": data.histories_digest(), **outcome}


def fit_apart(cases):
    """In a process that loads its machine code, since code that was just compiled rounds otherwise."""
    for names in (["chain-ml", "multistate-bayes"], list(cases)):  # the first compiles whatever is lacking
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            outcomes = dict(zip(names, process.map(fit_again, map(cases.get, names)), strict=True))
    return outcomes


def record(cases):
    cases = {name: {**cases[name], "outcome": outcome} for name, outcome in fit_apart(cases).items()}
    RECORDED.write_bytes(gzip.compress(json.dumps({"machine": machine(), "cases": cases}).encode(), mtime=0))


if __name__ == "__main__":
    record(read_recorded()["cases"])
