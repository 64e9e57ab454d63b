"""Why a fit's estimates may still change."""

from collections import Counter

from django.core.cache import cache

from apps.survival.models import Fit
from apps.survival.wording import is_timed
from smoltweb.common.text import some_of


def provisional_reason(fit: Fit) -> str:
    """Empty if no estimate is provisional. It is of the data as the fit froze them, so it never changes."""
    if fit.converged is None:
        return ""
    return cache.get_or_set(f"provisional:{fit.pk}:{fit.data_digest}", lambda: _reason(fit), None) or ""


def _reason(fit: Fit) -> str:
    if not any(row.get("provisional") for row in fit.result["estimates"]):
        return ""
    waiting = [animal for animal in fit.data["animals"] if animal["pending"]]
    by_line = Counter(line for animal in waiting for line in animal["pending"])
    lines = some_of(f"{line} ({by_line[line]:,} fish)" for line in fit.data["lines"] if line in by_line)
    effect = "Until they are heard they look dead, so survival may rise."
    if is_timed(fit.result):
        effect = "The estimates allow for late fish by the travel times so far, and may still rise or fall."
    if not waiting:
        return f"A download is still to come. {effect}"
    return (
        f"{len(waiting):,} of {len(fit.data['animals']):,} fish could still reach a line after its latest "
        f"download: {lines}. {effect}"
    )
