"""Estimates are products. Some factors are sums over routes or means over fish, numbered after the cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
from scipy import sparse

from apps.survival.engine.design.links import Links

Product = tuple[int, ...]


@dataclass(frozen=True)
class Sum:
    """Of products, divided by another. Their factors are cells, or earlier sums."""

    terms: tuple[Product, ...]
    over: Product = ()
    weights: tuple[float, ...] = ()  # of the terms of a mean


class Sums:
    def __init__(self, cells: int) -> None:
        self.first = cells
        self.all: list[Sum] = []
        self._numbers: dict[Sum, int] = {}

    def __getitem__(self, number: int) -> Sum:
        return self.all[number - self.first]

    def of(self, terms: Sequence[Product]) -> Product:
        """Their sum. The way that they start with in common stays a plain product."""
        if len(terms) == 1:
            return terms[0]
        shared = len(list(takewhile(lambda factors: len(set(factors)) == 1, zip(*terms, strict=False))))
        return (*terms[0][:shared], self._number(Sum(tuple(term[shared:] for term in terms))))

    def mean(self, terms: Sequence[Product], weights: Sequence[float]) -> Product:
        shares: dict[Product, float] = {}
        for term, weight in zip(terms, weights, strict=True):
            shares[term] = shares.get(term, 0) + weight
        if len(shares) == 1:
            return terms[0]
        total = sum(shares.values())
        return (self._number(Sum(tuple(shares), weights=tuple(each / total for each in shares.values()))),)

    def ratio(self, product: Product, over: Product) -> Product:
        rest = tuple(each for each in product if each not in over)
        over = tuple(each for each in over if each not in product)
        return (self._number(Sum((rest,), over)),) if over else rest

    def _number(self, added: Sum) -> int:
        if added not in self._numbers:
            self._numbers[added] = self.first + len(self.all)
            self.all.append(added)
        return self._numbers[added]

    def within(self, factors: Iterable[int]) -> np.ndarray:
        """These factors, and all that their sums are made of, in order."""
        found = set(factors)
        waiting = [each for each in found if each >= self.first]
        while waiting:
            own = self[waiting.pop()]
            new = {each for product in (*own.terms, own.over) for each in product} - found
            found |= new
            waiting += [each for each in new if each >= self.first]
        return np.array(sorted(found), int)

    def extend(self, logs: np.ndarray, numbers: np.ndarray | None = None) -> np.ndarray:
        """The logs of the cells, and then of the sums: of all of them, or of these `numbers`."""
        numbers = np.arange(self.first + len(self.all)) if numbers is None else numbers
        if len(numbers) == len(logs):
            return logs
        place = {number: index for index, number in enumerate(numbers.tolist())}
        found = np.concatenate([logs, np.empty((len(numbers) - len(logs), *logs.shape[1:]))])
        for index in range(len(logs), len(numbers)):
            own = self[numbers[index]]
            *terms, over = (
                found[[place[each] for each in product]].sum(axis=0) for product in (*own.terms, own.over)
            )
            with np.errstate(divide="ignore"):
                total = np.log(own.weights @ np.exp(terms)) if own.weights else np.logaddexp.reduce(terms)
            # Rounding may not lift it above 1, and where no route leads both parts of a ratio are 0.
            found[index] = np.minimum(total - np.where(over > -np.inf, over, 0), 0)
        return found


class Products:
    """Some products, worked out from no more `cells` than they need."""

    def __init__(self, sums: Sums, links: Links, products: Sequence[Product]) -> None:
        self._sums = sums
        members = membership(products, sums.first + len(sums.all))
        within = sums.within(members.indices.tolist()) if sums.all else np.unique(members.indices)
        self.cells = links.with_siblings(within[within < sums.first])
        self.links = links.take(self.cells)
        self._numbers = np.concatenate([self.cells, within[within >= sums.first]])
        self._members = sparse.csr_array(
            (members.data, np.searchsorted(self._numbers, members.indices), members.indptr),
            shape=(len(products), len(self._numbers)),
        )

    def logs(self, logits: np.ndarray) -> np.ndarray:
        """From the logits of `cells`, which may have a column for each draw."""
        return self._members @ self._sums.extend(self.links.logs(logits), self._numbers)

    def gradients(self, matrix: sparse.csr_array, coefficients: np.ndarray) -> sparse.csr_array:
        """Of their logs. `matrix` has the design rows of `cells`."""
        of_cells, count = self.links.gradients(matrix, coefficients), len(self.cells)
        if count == len(self._numbers):
            return sparse.csr_array(self._members @ of_cells)
        logs = self._sums.extend(self.links.logs(matrix @ coefficients), self._numbers)
        of_sums = self._by_cells(logs)
        weights = self._members[:, :count] + self._members[:, count:] @ sparse.csr_array(of_sums)
        found = sparse.csr_array(weights @ of_cells)
        # The shares of a fork cancel wherever its routes are alike, but for rounding.
        return sparse.csr_array(found.multiply(abs(found) > 1e-12 * (abs(weights) @ abs(of_cells))))

    def _by_cells(self, logs: np.ndarray) -> np.ndarray:
        """The derivative of each sum's log by each cell's."""
        count, place = len(self.cells), {number: index for index, number in enumerate(self._numbers.tolist())}
        found = np.zeros((len(self._numbers) - count, count))
        for row, number, log in zip(found, self._numbers[count:], logs[count:], strict=True):
            own = self._sums[number]
            if log == -np.inf:
                continue
            terms = np.array([sum(logs[place[each]] for each in term) for term in own.terms])
            terms += np.log(own.weights or 1)
            weights = np.exp(terms - np.logaddexp.reduce(terms))
            for product, weight in zip((*own.terms, own.over), (*weights, -1.0), strict=True):
                for index in map(place.__getitem__, product):
                    if index < count:
                        row[index] += weight
                    else:
                        row += weight * found[index - count]
        return found


def membership(products: Sequence[Product], factors: int) -> sparse.csr_array:
    columns = [factor for product in products for factor in product]
    starts = np.cumsum([0, *map(len, products)])
    return sparse.csr_array(
        (np.ones(len(columns)), np.array(columns, int), starts), shape=(len(products), factors)
    )
