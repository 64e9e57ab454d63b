"""Goodness of fit where passage times are in the likelihood.

The usual tests take the fish of a cohort to share one chance of each history. Gaps and dying tags give each
fish its own, and would read as overdispersion. The residuals allow for that.
"""

from collections.abc import Collection

from apps.survival.engine.checks.histories import excess_of_histories
from apps.survival.engine.checks.verdicts import (
    RESIDUALS,
    Row,
    about_c_hat,
    about_p_value,
    no_verdict,
    verdict,
)
from apps.survival.engine.ml.batches import residuals_of
from apps.survival.engine.ml.fitted import Fitted

FOR_PLAIN_FITS = (
    "This test would take gaps in listening and dead tags for misfit, so the residuals were tested in its "
    'place. To make it, fit with "timing": false.'
)
FEWEST_DF = 3
ROUGH = "Few counts are free to vary, so this c-hat is rough."


def timed_tests(fitted: Fitted, names: Collection[str]) -> dict[str, Row]:
    """One test stands in for all those that are named."""
    tests = {name: no_verdict(name, FOR_PLAIN_FITS) for name in names}
    return {RESIDUALS: _of_residuals(fitted)} | tests if tests else {}


def _of_residuals(fitted: Fitted) -> Row:
    if not (excess := excess_of_histories(residuals_of(fitted))):
        return no_verdict(
            RESIDUALS, "The model has a parameter for every count that is large enough to test."
        )
    return verdict(
        RESIDUALS,
        [about_p_value(excess.p_value), about_c_hat(excess.ratio)],
        caution=ROUGH if excess.df < FEWEST_DF else "",
        c_hat=excess.ratio,
        p_value=excess.p_value,
        statistic=excess.ratio * excess.df,
        df=excess.df,
    )
