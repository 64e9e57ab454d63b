"""One whole Bayesian fit: specification, design, likelihood, sampler, estimates."""

from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

from apps.survival.engine.bayes.answers import answer_questions
from apps.survival.engine.bayes.checks import run_checks
from apps.survival.engine.bayes.curves import curves
from apps.survival.engine.bayes.inclusion.marks import read_marks
from apps.survival.engine.bayes.inclusion.probabilities import inclusion_probabilities
from apps.survival.engine.bayes.keys import bayesian_keys
from apps.survival.engine.bayes.posterior import Reported, sampled
from apps.survival.engine.bayes.posterior_file import PosteriorFile
from apps.survival.engine.bayes.sampling import Sampler
from apps.survival.engine.bayes.summary import PosteriorSummary
from apps.survival.engine.checks.report import add_checks
from apps.survival.engine.derived.daily import daily_survival
from apps.survival.engine.derived.lengths import heard_by_length
from apps.survival.engine.derived.predation import add_screening
from apps.survival.engine.derived.timing import add_timing
from apps.survival.engine.derived.travel import migration_table
from apps.survival.engine.design.data import FitData
from apps.survival.engine.estimands.effects import Coefficient
from apps.survival.engine.estimands.plan import Plan, plan_of
from apps.survival.engine.estimands.quantities import Quantity
from apps.survival.engine.estimands.result import (
    Outcome,
    Progress,
    WarningCode,
    between,
    new_result,
    provisional_warnings,
    releases,
    travel_progress,
    warn,
    warn_of_model,
)
from apps.survival.engine.estimands.result_types import Inclusion
from apps.survival.engine.estimands.written_spec import written_spec
from apps.survival.engine.likelihood.passage.passages import timed_model

LIBRARIES = ("smoltweb", "pymc", "pytensor", "nutpie", "numba", "numpy", "scipy")
INCLUSION_SHARE = 0.45  # of the progress bar, where terms are marked


def fit_by_sampling(
    data: FitData, spec: Any, progress: Progress, posterior_path: Path | None = None
) -> Outcome:
    progress(0.01, "Building the model")
    model = timed_model(data, spec, travel_progress(progress))
    own_keys, plan = bayesian_keys(model), plan_of(model)
    marks = read_marks(model)
    inclusion = (
        inclusion_probabilities(plan, marks, between(progress, 0.01, INCLUSION_SHARE)) if marks else None
    )
    sample = Sampler(plan, between(progress, INCLUSION_SHARE, 0.9) if marks else progress).run()

    progress(0.9, "Summarising")
    file = PosteriorFile(posterior_path, sample.posterior.shape, _file_rows(plan)) if posterior_path else None
    with ThreadPoolExecutor(1) as beside:
        checking = beside.submit(run_checks, sample.posterior)
        report = PosteriorSummary(sample, file)
        if file:
            file.finish(sample.posterior.draws.statistics)
        progress(0.95, "Checking the model against the data")
        checks = checking.result()
    estimates = report.estimates()
    result = new_result(
        {
            "method": "bayes",
            "fit": {
                "neg2lnl": None,
                "parameters": None,
                "aicc_n": releases(model),
                "aicc": None,
                "fish": int(model.data.freq.sum()),
            },
            "diagnostics": report.diagnostics(),
            "estimates": estimates,
            "coefficients": report.effects(plan.coefficients),
            "odds_ratios": report.effects(plan.odds_ratios),
            "questions": answer_questions(sample.posterior),
            "migration": migration_table(model, estimates),
            "counts": checks.counts,
            "loo": checks.loo,
            "spec": written_spec(model, **own_keys)
            | {"draws": sample.posterior.shape[1], "target_accept": sample.target_accept},
            "versions": {name: version(name) for name in LIBRARIES},
        }
    )
    if not sample.converged:
        warn(result, WarningCode.NOT_CONVERGED, [report.convergence_warning()])
    warn_of_model(result, model)
    warn(result, WarningCode.PROVISIONAL, provisional_warnings(result["estimates"], bool(model.exposure)))
    if inclusion:
        result["inclusion"] = cast(list[Inclusion], inclusion.rows)
        warn(result, WarningCode.INCLUSION, inclusion.warnings)
    add_checks(result, checks.residuals)
    add_screening(plan, result)
    result["estimates"] += daily_survival(plan, result["estimates"])
    drawings = report.drawings()
    drawings["heard_by_length"] = heard_by_length(model)
    drawings["curves"] = curves(sample.posterior)
    add_timing(model, result, drawings)
    loo = {**checks.loo, "pointwise": checks.pointwise, "freq": model.data.freq.tolist()}
    return Outcome(result, drawings, loo)


def _file_rows(plan: Plan) -> list[tuple[str, str, int, Reported]]:
    listed = [each for each in plan.coefficients if each.heading["kind"] != "random_effect"]
    effects = [each for each in plan.coefficients if each.heading["kind"] == "random_effect"]
    groups: tuple[list[Any], ...] = (plan.quantities, listed, effects, plan.odds_ratios)
    ids = {id(each): index for group in groups for index, each in enumerate(group)}

    def variable(each: Reported) -> str:
        if isinstance(each, Quantity):
            return each.kind
        if isinstance(each, Coefficient):
            return {"fixed": "coefficient"}.get(each.heading["kind"], each.heading["kind"])
        return "odds_ratio"

    return [(variable(each), each.label(), ids[id(each)], each) for each in sampled(plan)]
