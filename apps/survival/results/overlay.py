"""A maximum-likelihood fit laid over a Bayesian one."""

from dataclasses import dataclass

from django.db.models import QuerySet

from apps.survival.engine import Estimate
from apps.survival.figures.catalogue import OF_ESTIMATES
from apps.survival.figures.estimates import estimates_figure
from apps.survival.models import Fit
from apps.survival.results.comparing import differences_in_kind
from apps.survival.wording import key_of
from smoltweb.common.errors import Refusal
from smoltweb.drawing.canvas import Figure


def partners(fit: Fit) -> QuerySet[Fit]:
    """The study's finished fits by the other method. Only a Bayesian fit has `loo`."""
    return fit.study.fits.filter(converged__isnull=False, loo__isnull=not fit.is_ml)


@dataclass(frozen=True)
class Overlay:
    ml: Fit
    bayes: Fit

    @classmethod
    def of(cls, fit: Fit, other_id: int) -> "Overlay":
        if not (other := partners(fit).filter(pk=other_id).first()):
            method = "Bayesian" if fit.is_ml else "maximum-likelihood"
            raise Refusal(f"This study has no finished {method} fit {other_id}. Give the id of one.")
        return cls(fit, other) if fit.is_ml else cls(other, fit)

    @property
    def data_differ(self) -> bool:
        ml, bayes = self.ml, self.bayes
        return (ml.histories_digest, ml.data_digest) != (bayes.histories_digest, bayes.data_digest)

    @property
    def quantities(self) -> list[str]:
        own = {row["quantity"] for row in self.bayes.result["estimates"]}
        return [name for name in OF_ESTIMATES if name in own]

    def figure(self, quantity: str) -> Figure:
        if quantity not in OF_ESTIMATES:
            raise Refusal(f"Two fits can share only these figures: {', '.join(OF_ESTIMATES)}.")
        if quantity not in self.quantities:
            raise Refusal(f"The Bayesian fit has no {quantity} to draw.")
        figure = estimates_figure(quantity, self.bayes.result, self.bayes.drawings, self._known())
        for trace in (trace for row in figure.rows for panel in row for trace in panel.traces):
            if trace.get("name") == "Estimated":
                trace["name"] = "Bayesian"
        return figure

    def cautions(self) -> list[str]:
        found = [f"{fit} did not converge." for fit in (self.ml, self.bayes) if not fit.converged]
        if self.data_differ:
            found.append("The two fits have different data, so a gap between them is not the method's alone.")
        found += differences_in_kind(self.ml, self.bayes)
        known = self._known()
        drawn = {key_of(row) for row in self.bayes.result["estimates"] if row["estimate"] is not None}
        if alone := len(known.keys() - drawn):
            found.append(
                f"{alone} of {len(known)} maximum-likelihood estimates are left out, because the Bayesian "
                "fit has none for the same place and kind of fish."
            )
        return found

    def _known(self) -> dict[object, Estimate]:
        rows = self.ml.result["estimates"]
        return {
            key_of(row): row
            for row in rows
            if row["quantity"] in OF_ESTIMATES and row["estimate"] is not None
        }
