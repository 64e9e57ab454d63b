"""What histories say of the ways that fish took through a river that forks."""

import numpy as np

from apps.survival.engine.design.river import River


class Traced:
    """Tables of histories by reaches, or by places. `heard` is by places, and lies below each `entry`."""

    def __init__(self, river: River, entry: np.ndarray, heard: np.ndarray) -> None:
        count, histories = len(river.places), np.arange(len(entry))
        self.known = heard.copy()
        self.known[histories, entry] = True
        self.last = count - 1 - np.argmax(self.known[:, ::-1], axis=1)

        # A way may not leap over a place where the fish was heard.
        known_so_far = np.cumsum(self.known, axis=1)
        self.open = known_so_far[:, river.ends - 1] == known_so_far[:, river.starts]
        reached = entry[:, None] == np.arange(count)
        for reach in river.downstream:
            self.open[:, reach] &= reached[:, river.starts[reach]]
            reached[:, river.ends[reach]] |= self.open[:, reach]
        self.is_one_way = reached[histories, self.last]
        self.in_tail = self.open & (river.starts >= self.last[:, None])

        self.possible = self.open.copy()  # on some way to the last detection
        leads = self.last[:, None] == np.arange(count)
        leaving, arriving = np.zeros((2, len(entry), count), np.int32)
        for reach in reversed(river.downstream):
            start, end = river.starts[reach], river.ends[reach]
            self.possible[:, reach] &= leads[:, end]
            leads[:, start] |= self.possible[:, reach]
            leaving[:, start] += self.possible[:, reach]
            arriving[:, end] += self.possible[:, reach]

        # Every way crosses the gap after each place once, so a reach that crosses one alone is on them all.
        crossing = np.cumsum(leaving - arriving, axis=1)
        self.taken = self.possible & (crossing[:, river.starts] == 1)
        self.passed = leads & (crossing == leaving)
