"""MARK's deviance: how far -2lnL lies above that of giving each history its share of its cohort."""

from collections.abc import Sequence

import numpy as np

from apps.survival.engine.checks.cohorts import Cohorts, Tally, free_rates, log_of_removals
from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.ml.fitted import Fitted


def deviance(fitted: Fitted, groups: Sequence[str]) -> tuple[float, int] | tuple[None, None]:
    """With its degrees of freedom. Where fish differ by a continuous covariate it is -2lnL, as in MARK."""
    if fitted.model.exposure:  # passage times have no saturated model
        return None, None
    cohorts = Cohorts(fitted.model, groups)
    if cohorts.covariates:
        records = len(distinct_rows([cohorts.history, cohorts.kind], len(cohorts.kind))[0])
        return fitted.maximum.neg2lnl, max(records - len(cohorts) - fitted.parameters, 0)
    return deviance_of(cohorts, cohorts.observed, fitted.maximum.neg2lnl, fitted.parameters)


def deviance_of(cohorts: Cohorts, tally: Tally, neg2lnl: float, parameters: int) -> tuple[float, int]:
    rates = cohorts.removal_rates(tally)
    shares = np.log(tally.fish / cohorts.sizes[tally.cohort]) - log_of_removals(tally, rates)
    df = len(tally.fish) - len(cohorts) - parameters - free_rates(rates)
    return max(float(neg2lnl + 2 * tally.fish @ shares), 0.0), max(df, 0)
