"""A chain, a fork and a multistate study give the recorded results, by both methods."""

import math

import pytest

from tests.compatibility.recorded_fits import fit_apart, machine, read_recorded

RECORDED = read_recorded()
ROUNDING = 1e-7


def differences(old, new, tolerance, place=""):
    """A result may gain keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from differences(old[key], new.get(key, "absent"), tolerance, f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, f"{place}[{index}]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance):
            yield f"{place}: {old} became {new}"
    elif old != new:
        yield f"{place}: {old!r:.200} became {new!r:.200}"


@pytest.fixture(scope="module")
def outcomes():
    return fit_apart(RECORDED["cases"])


@pytest.mark.parametrize("name", RECORDED["cases"])
def test_a_fit_gives_what_was_recorded(outcomes, name):
    old, new = RECORDED["cases"][name]["outcome"], outcomes[name]

    assert (new["digest"], new["histories_digest"]) == (old["digest"], old["histories_digest"])
    if machine() == RECORDED["machine"]:
        assert list(differences(old, new, ROUNDING)) == []
        return
    # Another processor rounds otherwise, and a sampler's path then departs.
    for was, now in zip(old["result"]["estimates"], new["result"]["estimates"], strict=True):
        words = {key: was[key] for key in ("quantity", "from", "to", "line", "by", "status") if key in was}
        assert list(differences(words, now, 0)) == []
        sampled = old["result"]["method"] == "bayes"
        allowed = 1e-6 + (0.4 * (was["se"] or 0) if sampled else 0)
        assert now["estimate"] == pytest.approx(was["estimate"], abs=allowed)
