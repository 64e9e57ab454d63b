"""Refuse fixed values under which some fish's history could not have happened."""

from typing import Any

import numpy as np

from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.likelihood.network import log_chances_of_histories
from apps.survival.engine.spec.errors import SpecError
from smoltweb.common.text import some_of


def possible_model(data: FitData, spec: Any) -> Model:
    """The model of a specification as the user wrote it, if its likelihood is above zero."""
    model = build_model(data, spec)
    _require_possible(model)
    return model


def _require_possible(model: Model) -> None:
    steps, rows, row_of_step = model.steps, model.rows, model.row_of_step
    survival, detection = (rows.fixed[row_of_step[name]] for name in ("survival", "detection"))
    faults = [
        ("survival", steps.known_alive & (survival == 0), "survival to {} is fixed at 0, but fish got there"),
        ("detection", steps.heard & (detection == 0), "detection at {} is fixed at 0, but it heard fish"),
        (
            "detection",
            steps.at_line & ~steps.heard & (detection == 1),
            "detection at {} is fixed at 1, but it missed fish that were heard further down",
        ),
    ]
    if steps.forked:
        closed = steps.used["route"] & (rows.fixed[row_of_step["route"]] == 0)
        faults.append(
            ("route", steps.known_alive & closed, "the route to {} is fixed at 0, but fish took it")
        )
    else:
        after = steps.used["survival"] & ~steps.known_alive
        first_chance = np.full(len(steps.data.animals), np.inf)
        np.minimum.at(first_chance, steps.fish, np.where(after & (survival != 1), steps.position, np.inf))
        sure = after & (detection == 1) & (steps.position < first_chance[steps.fish])
        problem = "survival to {0} and detection at {0} are both fixed at 1, but it did not hear fish"
        faults.append(("detection", sure, problem))
    for component, impossible, problem in faults:
        if impossible.any():
            line = steps.line[impossible][0]
            fish = steps.fish[impossible & (steps.line == line) & (steps.arrival | steps.known_alive)]
            raise SpecError(
                component,
                f"{problem.format(steps.data.lines[line])}: {_names(steps, fish)}. Change the fixed value.",
            )
    if steps.forked:
        _require_a_way(model)


def _require_a_way(model: Model) -> None:
    steps, rows = model.steps, model.rows
    logs = rows.shortened(rows.km.max()).logs(np.zeros(len(rows.fixed)))
    chances = model.row_tables.chances(logs)
    found = log_chances_of_histories(steps.river, steps.entry, steps.by_place(steps.heard, False), *chances)
    if len(fish := np.flatnonzero(found == -np.inf)):
        raise SpecError(
            "specification",
            "the fixed values leave no way for these fish to have been heard and missed where they were: "
            f"{_names(steps, fish)}. Look for a route or survival fixed at 0, or a detection fixed at 1.",
        )


def _names(steps: Steps, fish: np.ndarray) -> str:
    return some_of(steps.data.animals[index].name for index in np.unique(fish))
