"""All that can be said of a specification before a fit: is it refused, and what will it report?"""

from typing import Any

from apps.survival.engine.bayes.keys import bayesian_keys
from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.effects import odds_ratio_values
from apps.survival.engine.estimands.plan import Plan, plan_of
from apps.survival.engine.likelihood.possible import possible_model
from apps.survival.engine.likelihood.tag_life.lives import check_choice
from apps.survival.engine.ml.groups import groups_of
from apps.survival.engine.ml.model_sets.candidates import expand
from apps.survival.engine.spec.specification import parse_spec


def check_spec(data: FitData, spec: Any) -> Model:
    """Whatever can be refused is refused here, quickly. For a set of models, this gives the first."""
    if parse_spec(spec).is_set:
        first, *_ = (check_spec(data, single) for _, single in expand(data, spec))
        return first
    model = possible_model(data, spec)
    check_choice(data, model.spec.tag_life)
    odds_ratio_values(model)
    if model.spec.ml:
        groups_of(model)
    else:
        bayesian_keys(model)
    return model


def plan_fit(data: FitData, spec: Any) -> Plan:
    return plan_of(check_spec(data, spec))
