"""How are the objectives weighted into one? Formulas are those of Parsopoulos and Vrahatis."""

import math
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from mopso.parts.base import Count, NonNegative, Part, Positive
from mopso.parts.swarm import Swarm
from mopso.support.arrays import Floats


class Weights(Part):
    """Returns the weights for the next move, as ``(subswarms, objectives)``.

    Each row belongs to one subswarm. These are blocks of consecutive particles, as equal in size
    as can be. Objectives are weighted as they are, so their units matter.
    """

    def __call__(self, swarm: Swarm) -> Floats:
        raise NotImplementedError


class FixedWeights(Weights):
    """The same weights for the whole run: these ``shares``, or equal ones."""

    shares: tuple[NonNegative, ...] | None = None

    def __call__(self, swarm: Swarm) -> Floats:
        shares = self.shares or (1.0,) * swarm.objectives
        if len(shares) != swarm.objectives or not any(shares):
            raise ValueError(
                f"shares must have one entry for each of the {swarm.objectives} objectives, "
                f"and not all zero: {shares} will not do."
            )
        return np.array([shares]) / sum(shares)


class WeightSeries(Weights):
    """Tries evenly spread weights one after another, each for an equal part of the budget."""

    steps: Count = 20

    def __call__(self, swarm: Swarm) -> Floats:
        step = min(swarm.evaluations * self.steps // swarm.budget, self.steps - 1)
        return spread(self.steps, swarm.objectives)[step : step + 1].copy()


class SpreadWeights(Weights):
    """Tries evenly spread weights at the same time, each in a subswarm of its own."""

    swarms: Count = 10

    def __call__(self, swarm: Swarm) -> Floats:
        return spread(self.swarms, swarm.objectives).copy()


class OneObjectiveEach(Weights):
    """Gives each subswarm one objective: of k objectives, subswarm s gets number s mod k.

    By default there are as many subswarms as objectives. With fewer, no subswarm minimises the last
    objectives, though the archive still compares them.
    """

    swarms: Count | None = None

    def __call__(self, swarm: Swarm) -> Floats:
        return _axes(self.swarms or swarm.objectives, swarm.objectives).copy()


class BangBangWeights(Weights):
    """Puts all the weight on each objective in turn, for half a ``period`` of iterations.

    The printed formula is w1 = sign(sin(2πt/a)), for iteration t and period a. ``negative`` follows
    it literally, so that every other half period has the weights (-1, 2).
    """

    period: Positive = 100.0
    negative: bool = False

    def __call__(self, swarm: Swarm) -> Floats:
        if not self.negative:
            turn = int(2 * swarm.iteration // self.period) % swarm.objectives
            return np.eye(1, swarm.objectives, turn)
        if swarm.objectives != 2:
            raise ValueError(
                f"The printed bang-bang weights are for two objectives, not {swarm.objectives}."
            )
        first = np.sign(math.sin(2 * math.pi * swarm.iteration / self.period))
        return np.array([[first, 1 - first]])


class SineWeights(Weights):
    """Moves the weight smoothly from one objective to the other, and back.

    At iteration t, w1 = abs(sin(2πt/a)), which goes from 0 to 1 in a quarter of the ``period`` a.
    With more than two objectives, the weights slide to a new random setting in each quarter.
    """

    period: Positive = 200.0

    def __call__(self, swarm: Swarm) -> Floats:
        if swarm.objectives == 2:
            first = abs(math.sin(2 * math.pi * swarm.iteration / self.period))
            return np.array([[first, 1 - first]])
        quarter, along = divmod(4 * swarm.iteration / self.period, 1)
        state, flat = swarm.state, np.ones(swarm.objectives)
        if state.get("weights_quarter") != quarter:
            start = state["weights_ends"][1] if "weights_ends" in state else flat / len(flat)
            state["weights_ends"] = np.array([start, swarm.rng.dirichlet(flat)])
            state["weights_quarter"] = quarter
        return np.array([[1 - along, along]]) @ np.asarray(state["weights_ends"], float)


class RandomWeights(Weights):
    """Drawn afresh each iteration: uniform numbers, divided by their sum."""

    def __call__(self, swarm: Swarm) -> Floats:
        shares = 1 - swarm.rng.random((1, swarm.objectives))
        return shares / float(shares.sum())


@cache
def _axes(count: int, objectives: int) -> Floats:
    return np.eye(objectives)[np.arange(count) % objectives]


@cache
def spread(count: int, objectives: int) -> Floats:
    """Evenly spread sets of weights, as ``(count, objectives)``. Each row sums to 1.

    They come from the smallest lattice that has enough, always the farthest from those taken.
    """
    if count == 1 or objectives == 1:
        return np.full((count, objectives), 1 / objectives)
    divisions = 1
    while math.comb(divisions + objectives - 1, divisions) < count:
        divisions += 1
    picks = combinations_with_replacement(range(objectives), divisions)
    lattice = np.array([np.bincount(pick, minlength=objectives) for pick in picks])
    gap, chosen = np.full(len(lattice), np.inf), []
    for _ in range(count):
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, ((lattice - lattice[chosen[-1]]) ** 2).sum(axis=1))
    return np.asarray(lattice[sorted(chosen)] / divisions)
