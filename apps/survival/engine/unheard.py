"""Leave out the fish that were never heard after release, in either of two ways."""

from dataclasses import replace

from apps.survival.engine.coverage import Coverage, cover
from apps.survival.engine.data import FitData
from apps.survival.engine.spec import DROP, KEEP, Block
from apps.survival.engine.variables import Frame
from smoltweb.refusal import Refusal

FIRST_REACH = Block("unheard", where={"since_release": ("0",)}, fixed=1.0)


def without_unheard(data: FitData, choice: str) -> FitData:
    if choice == KEEP or not data.animals:
        return data
    unheard = {index for index, line in enumerate(data.first_heard) if line is None}
    if len(unheard) == len(data.animals):
        raise Refusal('No fish was heard after release, so none would be left. Choose "unheard": "keep".')
    count = sum(data.animals[index].freq for index in unheard)
    went = f"Left out as never heard after release: {count:,} of {int(data.freq.sum()):,} fish."
    if choice != DROP:
        return data.without(
            unheard,
            f"{went} Survival in each fish's first reach is fixed at 1, as in Gibson et al. (2015). So "
            "survival is that of fish that were heard at least once, not of fish released. Where the "
            "first line misses fish, this makes detection and survival too high.",
        )
    kept = data.without(
        unheard,
        f"{went} Each of the others enters at the line that first heard it. So survival is that of fish "
        "that reached a line, not of fish released: cumulative survival starts at those lines, and nothing "
        "is estimated of the way to them.",
    )
    kept = replace(kept, from_first_detection=True)
    if not any(kept.ways):
        raise Refusal(
            "No fish was heard above the last line, so nothing follows a first detection. "
            'Choose "unheard": "keep".'
        )
    return kept


def with_first_reach_fixed(coverage: Coverage, steps: Frame) -> Coverage:
    """By the fish, not by the reach, which fish from higher up may pass later in their way."""
    return cover((*coverage.blocks, FIRST_REACH), steps)
