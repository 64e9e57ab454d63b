"""Ward's clusters of scaled metrics, the broken stick's advice, and which tags look like predators."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Marks = NDArray[np.bool_]

MOST_CLUSTERS = 20


def scaled(values: Floats) -> tuple[Floats, Marks]:
    """As R's scale(), without the constant columns, which it would make NaN. Also which columns are kept."""
    varies = np.ptp(values, axis=0) > 1e-9 * np.abs(values).max(axis=0)
    kept = values[:, varies]
    return (kept - kept.mean(axis=0)) / kept.std(axis=0, ddof=1), varies


@dataclass(frozen=True)
class Dendrogram:
    points: Floats
    merges: Floats  # SciPy's linkage: two nodes, a height and a size. Node n + i is row i.

    @classmethod
    def ward(cls, points: Floats) -> "Dendrogram":
        """Minimum-variance clustering (Ward 1963) on Euclidean distances, as in Gibson et al. (2015)."""
        from scipy.cluster.hierarchy import linkage

        return cls(points, linkage(points, "ward"))

    @property
    def explained(self) -> Floats:
        """The share of the variance that each split explains, from the first."""
        squares = self.merges[::-1, 2] ** 2  # twice what a merge adds to the sum of squares
        return squares / squares.sum()

    @property
    def broken_stick(self) -> Floats:
        """The shares of a stick broken at random into as many pieces as there are splits (Bennett 1996)."""
        pieces = len(self.merges)
        return np.cumsum(1 / np.arange(pieces, 0, -1))[::-1] / pieces

    @property
    def advice(self) -> int:
        """Split until a split explains no more than chance would."""
        return min(1 + int(np.cumprod(self.explained > self.broken_stick).sum()), MOST_CLUSTERS)

    def children(self, node: int) -> list[int]:
        row = node - len(self.points)
        return [] if row < 0 else [int(each) for each in self.merges[row, :2]]

    def leaves(self, node: int | None = None) -> list[int]:
        """The tags under a node, or all of them, in the dendrogram's order."""
        found, waiting = [], [2 * len(self.merges) if node is None else node]
        while waiting:
            if children := self.children(each := waiting.pop()):
                waiting += reversed(children)
            else:
                found.append(each)
        return found

    def cut(self, clusters: int) -> list[list[int]]:
        """For each cluster from left to right: its node, and the nodes above it up to the root."""
        paths = [[2 * len(self.merges)]]
        for _ in range(clusters - 1):
            at = max(range(len(paths)), key=lambda each: paths[each][0])
            paths[at : at + 1] = [[child, *paths[at]] for child in self.children(paths[at][0])]
        return paths

    def with_predators(self, path: list[int], is_predator: Marks) -> bool:
        """Whether this cluster is one of predators, so that a stray predator among smolts condemns none.

        Its smallest branch with a predator in it must hold a greater share of the predators than of the
        smolts, and its centre must be nearer to the predators' mean than to the smolts' median.
        """
        branch = next(marks for node in path if (marks := is_predator[self.leaves(node)]).any())
        if branch.sum() * (~is_predator).sum() <= (~branch).sum() * is_predator.sum():
            return False
        centre = self.points[self.leaves(path[0])].mean(axis=0)
        predator, smolt = self.points[is_predator].mean(axis=0), np.median(self.points[~is_predator], axis=0)
        return bool(np.linalg.norm(centre - predator) < np.linalg.norm(centre - smolt))


def outliers(points: Floats) -> Marks:
    """Further from the median tag than Tukey's outer fence: the upper quartile and three times the spread."""
    away = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    low, high = np.percentile(away, [25, 75])
    return away > high + 3 * (high - low) + 1e-9
