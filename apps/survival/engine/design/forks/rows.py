"""The model's rows that each fish would meet in each reach and at each place."""

from dataclasses import dataclass, replace

import numpy as np

from apps.survival.engine.design.river import RiverPart
from apps.survival.engine.design.steps import Steps
from apps.survival.engine.design.variables import distinct_rows


@dataclass(frozen=True)
class RowTables:
    survival: np.ndarray  # fish by reaches
    route: np.ndarray
    detection: np.ndarray  # fish by places
    never: int  # the model's last row, whose probability is 0

    @classmethod
    def of(cls, steps: Steps, row_of_step: dict[str, np.ndarray], rows: int) -> "RowTables":
        never, survival, route = (
            rows - 1,
            row_of_step["survival"],
            row_of_step.get("route", np.full(len(steps), -1)),
        )
        return cls(
            steps.by_reach(np.where(survival < 0, never, survival), never),
            steps.by_reach(np.where(route < 0, rows, route), rows),
            steps.by_place(row_of_step["detection"], never),
            never,
        )

    @property
    def certain(self) -> int:
        """The route of a reach that leaves no fork. It follows the model's rows, and its probability is 1."""
        return self.never + 1

    def take(self, fish: np.ndarray) -> "RowTables":
        return replace(
            self, survival=self.survival[fish], route=self.route[fish], detection=self.detection[fish]
        )

    def within(self, part: RiverPart) -> "RowTables":
        tables = self.survival[:, part.reaches], self.route[:, part.reaches], self.detection[:, part.places]
        return RowTables(*tables, self.never)

    def kinds(self, *others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fish alike in their rows and these other tables: the first of each kind, and each one's kind."""
        table = np.column_stack([self.survival, self.route, self.detection, *others])
        return distinct_rows(list(table.T), len(table))

    def chances(self, logs: np.ndarray) -> list[np.ndarray]:
        """Tables of survival, route and detection, from the logs of the rows, with any axis of draws last."""
        chances = np.concatenate([np.exp(logs), np.ones((1, *logs.shape[1:]))])
        return [chances[table] for table in (self.survival, self.route, self.detection)]
