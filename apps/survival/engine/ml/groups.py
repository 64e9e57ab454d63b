"""MARK's groups: the categories of fish that split the saturated model and the tests of fit."""

from apps.survival.engine.design.model import Model
from apps.survival.engine.spec.errors import SpecError, suggest


def groups_of(model: Model) -> tuple[str, ...]:
    """Those that the specification names, or else those that the model uses."""
    variables, chosen = model.variables, model.spec.ml.groups if model.spec.ml else None
    for name in chosen or ():
        if name not in variables.fish_names:
            raise SpecError(
                "groups", f'"{name}" is not a column of the fish. {suggest(name, variables.fish_names)}'
            )
    if chosen is not None:
        return chosen
    used = {name for names in model.fish_variables.values() for name in names}
    levels = {name for design in model.designs.values() for name in design.coverage.grouping_variables()}
    return tuple(
        name
        for name in variables.fish_names
        if name in used and (name in levels or variables.fish(name).levels is not None)
    )
