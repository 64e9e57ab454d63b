"""Write a product of cells and sums as a tape, for automatic differentiation: see native/autodiff.py."""

import math
from functools import reduce

import numpy as np

from apps.survival.engine.estimands.cells import Cells
from apps.survival.engine.estimands.sums import Product
from apps.survival.engine.ml.native.autodiff import ADD, CONSTANT, LOG_OF_LOGISTIC, LOG_OF_SUM

LOG_OF_ZERO = -1e4


class Tape:
    """`cells` are those whose logits it starts from. The log of the product is its value, plus `fixed`.

    Fixed factors only scale a product, and would keep its logit from the edge.
    """

    def __init__(self, cells: Cells, product: Product) -> None:
        self._links, self._sums = cells.links, cells.sums
        self.cells = [each for each in cells.inputs(product) if np.isnan(self._links.fixed[each])]
        self._steps: list[tuple[float, int, int, float]] = []
        self._values: dict[int, int] = {}
        self._zero = self._step(CONSTANT)
        parts = [self._free_part(each) for each in product]
        self.fixed = sum(fixed for _, fixed in parts)
        self._step(ADD, self._total([value for value, _ in parts]), self._zero)
        self.numbers = np.ravel(self._steps).astype(float)

    def _step(self, step: float, left: int = 0, right: int = 0, number: float = 0.0) -> int:
        self._steps.append((step, left, right, number))
        return len(self.cells) + len(self._steps) - 1

    def _total(self, values: list[int]) -> int:
        return reduce(lambda left, right: self._step(ADD, left, right, 1), values, self._zero)

    def _log_of_sum(self, values: list[int]) -> int:
        return reduce(lambda left, right: self._step(LOG_OF_SUM, left, right), values)

    def _whole(self, factor: int) -> int:
        if factor not in self._values:
            value, fixed = self._free_part(factor)
            self._values[factor] = self._step(ADD, value, self._step(CONSTANT, number=fixed), 1)
        return self._values[factor]

    def _free_part(self, factor: int) -> tuple[int, float]:
        links = self._links
        if factor >= self._sums.first:
            own = self._sums[factor]
            *terms, over = (
                self._total([self._whole(each) for each in term]) for term in (*own.terms, own.over)
            )
            for index, weight in enumerate(own.weights):
                terms[index] = self._step(ADD, terms[index], self._step(CONSTANT, number=math.log(weight)), 1)
            return self._step(ADD, self._log_of_sum(terms), over, -1), 0.0
        if not np.isnan(fixed := links.fixed[factor]):
            return self._zero, links.km[factor] * math.log(fixed) if fixed else LOG_OF_ZERO
        logit = self.cells.index(factor)
        if links.fork[factor] < 0:
            return self._step(LOG_OF_LOGISTIC, logit, number=links.km[factor]), 0.0
        fork = np.flatnonzero(links.fork == links.fork[factor]).tolist()
        others = [self.cells.index(each) for each in fork if each != factor and each in self.cells]
        against = self._step(ADD, logit, self._log_of_sum(others), -1)
        return self._step(LOG_OF_LOGISTIC, against, number=1), math.log1p(-np.nansum(links.fixed[fork]))
