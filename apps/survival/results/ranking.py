"""Rank maximum-likelihood fits of the same histories."""

import math

from apps.survival.engine import FitData, check_spec, digest_of
from apps.survival.models import Fit
from apps.survival.results.comparing import rivals
from apps.survival.results.tables import Row


def fitted_histories_digest(fit: Fit) -> str:
    """Of the fish that the specification keeps. A Bayesian fit of them has the same."""
    spec = (fit.result.get("models") or [fit.result])[0]["spec"]
    data = check_spec(FitData.from_json(fit.data), spec).data
    if data.freq.sum() != fit.result["fit"]["fish"]:  # its set left out more, for other models' covariates
        return digest_of([fit.data_digest, fit.spec])
    return data.histories_digest()


def rank_fits(fit: Fit, others: list[Fit] | None = None) -> list[Row]:
    """Best first by AICc, never QAICc, since each may have its own c-hat. A set stands by its best model."""
    rows = [
        {
            "id": each.pk,
            "name": str(each),
            **{key: each.result["fit"][key] for key in ("neg2lnl", "parameters", "aicc")},
        }
        for each in (fit, *(others or rivals(fit)))
    ]
    rows.sort(key=lambda row: math.inf if row["aicc"] is None else row["aicc"])
    return [row | {"delta": None if row["aicc"] is None else row["aicc"] - rows[0]["aicc"]} for row in rows]
