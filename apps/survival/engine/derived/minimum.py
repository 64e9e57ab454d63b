"""Minimum survival: the share of a cohort that is known to have reached a line. It needs no model."""

from scipy.special import betaincinv

from apps.survival.engine.estimands.quantities import COHORT_SURVIVAL, MINIMUM_SURVIVAL
from apps.survival.engine.estimands.result_types import Estimate


def minimum_survival(estimates: list[Estimate]) -> list[Estimate]:
    """A row for each of the cohorts' survivals, with the interval of Clopper and Pearson (1934)."""
    rows: list[Estimate] = []
    for cohort in (each for each in estimates if each["quantity"] == COHORT_SURVIVAL):
        fish, arrived = cohort["fish_entered"], cohort["fish_arrived"]
        share = arrived / fish
        rows.append(
            {
                "id": len(estimates) + len(rows),
                "quantity": MINIMUM_SURVIVAL,
                "from": cohort["from"],
                "to": cohort["to"],
                "by": cohort["by"],
                "estimate": round(share, 7),
                "mean": None,
                "se": round((share * (1 - share) / fish) ** 0.5, 7),
                "lower": round(float(betaincinv(arrived, fish - arrived + 1, 0.025)), 7) if arrived else 0.0,
                "upper": round(float(betaincinv(arrived + 1, fish - arrived, 0.975)), 7)
                if share < 1
                else 1.0,
                "status": "estimated",
                "interval": "binomial",
                "fish_entered": fish,
                "fish_arrived": arrived,
            }
        )
        if "fish_removed" in cohort:  # they stay among the fish released, so that it is still a minimum
            rows[-1]["fish_removed"] = cohort["fish_removed"]
    return rows
