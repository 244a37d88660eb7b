"""The two covariance steps of a Kalman filter, as loops that compile to straight code."""

import math

from monitor.compiled import inlined
from monitor.records import Floats


@inlined
def propagate(P: Floats, F: Floats, Q: Floats, work: Floats) -> None:
    """P ← F P Fᵀ + Q"""
    n = len(P)
    multiply(F, P, work)
    for i in range(n):
        for j in range(i + 1):
            total = Q[i, j]
            for k in range(n):
                total += work[i, k] * F[j, k]
            P[i, j] = P[j, i] = total


@inlined
def multiply(A: Floats, B: Floats, out: Floats) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            total = A[i, 0] * B[0, j]
            for k in range(1, len(B)):
                total += A[i, k] * B[k, j]
            out[i, j] = total


@inlined
def innovation_variance(P: Floats, H: Floats, R: float, PH: Floats) -> float:
    """H P Hᵀ + R, leaving P Hᵀ in `PH`."""
    total = R
    for i in range(len(P)):
        PH[i] = P[i, 0] * H[0]
        for j in range(1, len(P)):
            PH[i] += P[i, j] * H[j]
        total += H[i] * PH[i]
    return total


@inlined
def correct(
    x: Floats, P: Floats, H: Floats, R: float, innovation: float, PH: Floats, S: float, work: Floats
) -> None:
    """The update for one reading, in Joseph form: P ← (I − K H) P (I − K H)ᵀ + K R Kᵀ."""
    n = len(x)
    per_S = 1 / S
    for i in range(n):
        x[i] += PH[i] * per_S * innovation
        for j in range(n):
            work[i, j] = P[i, j] - PH[i] * per_S * PH[j]
    for i in range(n):
        along_H = work[i, 0] * H[0]
        for j in range(1, n):
            along_H += work[i, j] * H[j]
        for j in range(i + 1):
            P[i, j] = P[j, i] = work[i, j] + (PH[i] * per_S * R - along_H) * (PH[j] * per_S)


@inlined
def forget(P: Floats, start_sd: Floats, states: int) -> None:
    """Make the first `states` states as uncertain as they were before any reading."""
    for i in range(len(P)):
        for j in range(len(P)):
            if i < states or j < states:
                P[i, j] = start_sd[i] ** 2 if i == j else 0.0


@inlined
def is_sound(x: Floats, P: Floats) -> bool:
    total = 0.0
    for i in range(len(x)):
        total += abs(x[i]) + (P[i, i] if P[i, i] > 0 else math.inf)
    return total < 1e100
