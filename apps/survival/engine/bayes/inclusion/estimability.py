"""Whether the histories can tell a marked term. Where they cannot, its probability is only the priors'."""

from copy import copy
from itertools import combinations

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.inclusion.marks import Marks
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.status.estimability import Estimability, Judge


def estimabilities(plan: Plan, marks: Marks) -> list[Estimability]:
    """Of each term's best told coefficient, or difference of two: the reference may be the unknown level."""
    model = copy(plan.model)
    columns = [model.columns[name][list(part.columns.values())] for name, part in marks.listed]
    # A prior that the specification states for a marked term is not used here, so it tells nothing.
    model.informative = plan.model.informative & ~np.isin(np.arange(model.size), np.concatenate(columns))
    judge, found = Judge(model, plan.cells), []
    for own in columns:
        units = sparse.eye_array(model.size, format="csr")[own].toarray()
        contrasts = [*units, *(first - second for first, second in combinations(units, 2))]
        best = judge.of_contrasts(sparse.csr_array(np.array(contrasts))).min() if contrasts else None
        found.append(Estimability.NOT_ESTIMABLE if best is None else Estimability(best))
    return found
