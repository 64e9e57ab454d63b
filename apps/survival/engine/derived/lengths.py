"""The share of fish heard at each line, by their length: the data of Figure 4 in Chaput et al. (2019)."""

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.estimands.result_types import HeardByLength

BINS = 14


def heard_by_length(model: Model) -> HeardByLength | None:
    """Where there is no fork length, the first continuous covariate of survival stands in."""
    variables, steps = model.variables, model.steps
    candidates = [
        name
        for name in ("fork_length_mm", *model.fish_variables["survival"])
        if name not in variables.daily and variables.has_several(name)
    ]
    name = next((name for name in candidates if variables.fish(name).levels is None), None)
    if name is None:
        return None
    lengths = variables.fish(name).values
    # The few smallest and largest fish join the bins at the ends.
    low, high = np.nanquantile(lengths, [0.01, 0.99])
    edges = np.linspace(low, high, BINS + 1)[1:-1]
    chosen = np.flatnonzero(steps.listening & steps.arrival & np.isfinite(lengths[steps.fish]))
    length, freq = lengths[steps.fish[chosen]], steps.freq[chosen]
    river = variables.fish("river").take(steps.fish[chosen])
    first, group = distinct_rows([river.values, steps.line[chosen], np.digitize(length, edges)], len(chosen))
    fish, heard, total = (np.bincount(group, freq * each) for each in (1, steps.heard[chosen], length))
    rivers = river.take(first).texts()
    return {
        "variable": name,
        "bins": [
            {
                "river": rivers[index],
                "line": model.data.lines[steps.line[chosen[step]]],
                "mean": float(f"{total[index] / fish[index]:.5g}"),
                "fish": int(fish[index]),
                "heard": int(heard[index]),
            }
            for index, step in enumerate(first)
        ],
    }
