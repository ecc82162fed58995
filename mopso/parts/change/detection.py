"""Notice a change, by evaluating known points again."""

import numpy as np

from mopso.parts.base import Count, NonNegative, Part
from mopso.parts.stream import any_below
from mopso.parts.swarm import Points, Swarm
from mopso.support.arrays import Flags


class Detection(Part):
    """Notices that a problem has changed, by evaluating a few old points again.

    Those points are called sentries, and are evaluated after every batch.
    """

    def __call__(self, swarm: Swarm, known: Points) -> Points:
        """The sentries, chosen from ``known``.

        That holds the front, and in its last row the first point evaluated since the last change.
        """
        raise NotImplementedError

    def changed(self, before: Points, after: Points) -> Flags:
        """For each sentry, whether its values differ."""
        return np.asarray((before.f != after.f).any(axis=1) | (before.violation != after.violation))


class NoDetection(Detection):
    """No sentries. Changes go unnoticed and values grow stale, which serves as a baseline."""

    def __call__(self, swarm: Swarm, known: Points) -> Points:
        return known.none()


class Sentries(Detection):
    """Evaluates again the oldest point since the last change, and random members of the front.

    Parameters
    ----------
    count
        How many sentries there are in all.
    tolerance, noise
        A value has changed if it moved by more than ``tolerance`` times its size, plus ``noise``.
    """

    count: Count = 2
    tolerance: NonNegative = 1e-9
    noise: NonNegative = 1e-12

    def __call__(self, swarm: Swarm, known: Points) -> Points:
        rows = any_below(swarm.rng, len(known) - 1, min(self.count, len(known)))
        rows[-1] = len(known) - 1
        return known.take(rows)

    def changed(self, before: Points, after: Points) -> Flags:
        old, new = (np.column_stack((each.f, each.violation)) for each in (before, after))
        return np.asarray((abs(new - old) > self.tolerance * abs(old) + self.noise).any(axis=1))
