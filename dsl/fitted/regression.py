"""Least squares with an intercept: one factorisation of the inputs serves every output."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from gridlang.compiler.arrays import Floats, Positions

_RANK_TOLERANCE = 1e-9
# The normal equations are several times faster than an SVD, and lose few digits above this.
_WELL_CONDITIONED = 1e-7


@dataclass(frozen=True, eq=False)
class Regression:
    """Centred outputs as (output, sample), times `weights`, are their slopes.

    `tied` lists the inputs that move together, most clearly so first.
    """

    weights: Floats
    rank: int
    tied: Positions


def regress(centred: Floats) -> Regression:
    """From centred inputs as (input, sample), each of which varies."""
    size = np.linalg.norm(centred, axis=1, keepdims=True)
    scaled = centred / size
    if (inverse := _by_normal_equations(scaled)) is not None:
        inverse /= size
        return Regression(inverse.T, len(scaled), np.zeros(0, np.int64))
    directions, spreads, patterns = linalg.svd(scaled, full_matrices=False)
    rank = int(np.sum(spreads > _RANK_TOLERANCE * spreads[0]))
    inverse = (directions[:, :rank] / spreads[:rank] / size) @ patterns[:rank]
    unseen = 1 - np.sum(directions[:, :rank] ** 2, axis=1)
    tied = np.argsort(-unseen.round(6), kind="stable")[: np.sum(unseen > 1e-6)]
    return Regression(inverse.T, rank, tied)


def _by_normal_equations(scaled: Floats) -> Floats | None:
    gram = scaled @ scaled.T
    factor, failed = lapack.dpotrf(gram)
    if failed or lapack.dpocon(factor, np.linalg.norm(gram, 1))[0] < _WELL_CONDITIONED:
        return None
    return np.asarray(linalg.cho_solve((factor, False), scaled, check_finite=False))
