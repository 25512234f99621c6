"""Columns that are functions of position alone, and so extend themselves over any horizon."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from skarima_select.arrays import Integers, Vector


@dataclass(frozen=True)
class Power:
    """A power of time, counted from 1."""

    degree: int

    def at(self, positions: Integers) -> Vector:
        """Values at the positions."""
        return (positions + 1).astype(float) ** self.degree


@dataclass(frozen=True)
class Wave:
    """One Fourier column."""

    period: float
    harmonic: int
    cosine: bool

    def at(self, positions: Integers) -> Vector:
        """Values at the positions."""
        angle = 2 * np.pi * (self.harmonic * positions % self.period) / self.period
        return np.cos(angle) if self.cosine else np.sin(angle)


@dataclass(frozen=True)
class Outlier:
    """An additive outlier "AO", level shift "LS" or temporary change "TC", as in X-13."""

    kind: str
    position: int
    decay: float = 0.7

    def at(self, positions: Integers) -> Vector:
        """Values at the positions."""
        since = positions - self.position
        if self.kind == "AO":
            return np.where(since == 0, 1.0, 0.0)
        if self.kind == "LS":
            return np.where(since < 0, -1.0, 0.0)
        return np.where(since < 0, 0.0, self.decay ** np.maximum(since, 0))


Term: TypeAlias = Power | Wave | Outlier


OUTLIER_KINDS = ("AO", "LS", "TC")


def decay_rate(period: float) -> float:
    """How much of a temporary change is left after a step: 0.7 a month, as in X-13.

    The rule is meant for months and quarters. Any other frequency gets 0.7 a step.
    """
    return 0.7 ** (12 / period) if period in (2, 4, 6, 12) else 0.7
