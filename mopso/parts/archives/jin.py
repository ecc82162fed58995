"""The archive of Jin, Olhofer and Sendhoff (2001): first come, first kept."""

import numpy as np

from mopso.parts.archives.base import Archive
from mopso.parts.base import Count, NonNegative
from mopso.parts.dominance import compare, covers
from mopso.parts.scans import any_covering, bisect
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats, Indices
from mopso.support.jit import kernel


class JinArchive(Archive):
    """Jin's archive, from which a member leaves only when it is dominated.

    A nondominated point that dominates no member enters if the archive is not full, and no member
    is close to it.

    Parameters
    ----------
    spacing
        How close is too close, with each objective scaled to the extent of the members and the
        newcomer.
    improving
        Whether a point must also dominate one of the previous batch. That refuses points which
        only slide along the front.
    """

    size: Count = 100
    spacing: NonNegative = 0.01
    improving: bool = False

    def select(self, f: Floats, held: int, swarm: Swarm) -> Indices:
        previous = f[:0]
        if self.improving:
            previous = swarm.state.get("jin_previous", previous) if held else previous
            swarm.state["jin_previous"] = f[held:].copy()
        return _admit(f, held, self.size, self.spacing, previous)


@kernel
def _admit(f: Floats, held: int, size: int, spacing: float, previous: Floats) -> Indices:
    rows, columns, work = np.arange(len(f)), f.T.copy(), np.empty(len(f))
    count, box, fitted = held, np.empty((2, f.shape[1])), False
    for new in range(held, len(f)):
        # Most points are covered by the member before them, or by whatever has beaten it since.
        near = min(bisect(f[:, 0], held, f[new, 0]), held - 1)
        if held and (covers(f, max(near - 1, 0), f, new) or covers(f, near, f, new)):
            continue
        refused = len(previous) > 0
        for i in range(len(previous)):
            refused &= compare(f, new, 0.0, previous, i, 0.0) < 1
        if refused or any_covering(columns, count, f[new], 0, 1.0):
            continue
        if any_covering(columns, count, f[new], 0, -1.0):
            count, before = 0, count
            for i in range(before):
                _place(f, rows[i], rows, columns, count)
                count += not covers(f, new, f, rows[i])
        elif count >= size:
            continue
        else:
            if not fitted:
                _fit(box, columns, count)
            fitted = True
            if _close(columns, box, f[new], spacing, work[:count]):
                continue
        _place(f, new, rows, columns, count)
        count, fitted = count + 1, False
    for start in range(1, count):  # only the newcomers are out of order
        row, place = rows[start], start
        while place and f[rows[place - 1], 0] > f[row, 0]:
            rows[place] = rows[place - 1]
            place -= 1
        rows[place] = row
    return rows[:count]


@kernel
def _place(f: Floats, row: int, rows: Indices, columns: Floats, place: int) -> None:
    rows[place] = row
    for k in range(f.shape[1]):
        columns[k, place] = f[row, k]


@kernel
def _fit(box: Floats, columns: Floats, count: int) -> None:
    """Note the members' least and greatest value of each objective."""
    for k in range(len(columns)):
        low, high = np.inf, -np.inf
        for i in range(count):
            low, high = min(low, columns[k, i]), max(high, columns[k, i])
        box[0, k], box[1, k] = low, high


@kernel
def _close(columns: Floats, box: Floats, point: Floats, spacing: float, squared: Floats) -> bool:
    for k in range(len(point)):
        value = point[k]
        low, high = min(box[0, k], value), max(box[1, k], value)
        scale = 1 / (high - low) if high > low else 0.0
        for i in range(len(squared)):
            squared[i] = ((columns[k, i] - value) * scale) ** 2 + (squared[i] if k else 0.0)
    close = False
    for i in range(len(squared)):
        close |= squared[i] < spacing**2
    return close
