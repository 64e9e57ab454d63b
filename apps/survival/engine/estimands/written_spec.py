"""A specification with every default written out, so that it repeats a fit."""

from typing import Any

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.predictor.matrix import Design
from apps.survival.engine.design.preparation import FIRST_REACH
from apps.survival.engine.estimands.effects import odds_ratio_values
from apps.survival.engine.estimands.result_types import WrittenSpec
from apps.survival.engine.spec.formula import Term
from apps.survival.engine.spec.specification import ELSEWHERE


def written_spec(model: Model, **own: Any) -> WrittenSpec:
    """`own` are the keys that only one method has, as it has written them."""
    spec, screening = model.spec, model.data.screening
    written = {
        "method": "ml" if spec.ml else "bayes",
        "preset": spec.preset,
        "as_published": spec.as_published or None,
        **{name: _written_blocks(design, not spec.ml) for name, design in model.designs.items()},
        "per_km": spec.per_km,
        "coding": spec.coding,
        "km": spec.km,
        "covariates": spec.covariates or None,
        "at": model.at,
        "average_over": list(spec.average_over) or None,
        "missing": spec.missing,
        "odds_ratios": {name: list(pair) for name, pair in odds_ratio_values(model).items()},
        "travel_time": spec.travel_time,
        "screening": screening and {"rule": screening.rule, **screening.thresholds},
        "eaten": screening and screening.eaten,
        "unheard": spec.unheard,
        **({} if model.data.ready_made else {"timing": spec.timing, "tag_life": spec.tag_life}),
        **own,
        **({**spec.ml.written(), "seed": spec.sampling.seed} if spec.ml else vars(spec.sampling)),
    }
    return {key: value for key, value in written.items() if value is not None}


def _written_blocks(design: Design, with_priors: bool) -> list[dict[str, Any]]:
    blocks = []
    for index, block in enumerate(design.coverage.blocks):
        if block == FIRST_REACH:  # it is last, and `unheard` brings it back
            continue
        where = ELSEWHERE if block.elsewhere else {name: list(levels) for name, levels in block.where.items()}
        written: dict[str, Any] = {"where": where} if where else {}
        if block.formula:
            mean = design.shared_mean(index)
            priors = {_key(part.coded.term): str(part.prior) for part in design.parts if part.block == index}
            written["formula"] = block.formula.text
            if with_priors:
                written["priors"] = {**({"intercept": str(mean)} if mean else {}), **priors}
        else:
            written["fixed"] = block.fixed
        blocks.append(written)
    return blocks


def _key(term: Term) -> str:
    """A covariate may have the name of a kind of prior."""
    return f"`{term}`" if term.factors and str(term) in ("intercept", "coefficients", "sd") else str(term)
