"""The steps of `algebra`, done by filterpy, for models written in plain Python."""

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from monitor.records import Floats


def propagate(P: Floats, F: Floats, Q: Floats, work: Floats) -> None:
    ekf = ExtendedKalmanFilter(len(P), 1)
    ekf.P, ekf.F, ekf.Q = P, F, Q
    ekf.predict()
    P[:] = ekf.P


def correct(
    x: Floats, P: Floats, H: Floats, R: float, innovation: float, PH: Floats, S: float, work: Floats
) -> None:
    ekf = ExtendedKalmanFilter(len(x), 1)
    ekf.x, ekf.P = x[:, None], P
    ekf.update(innovation, HJacobian=lambda _: H[None], Hx=lambda _: np.zeros((1, 1)), R=R)
    x[:], P[:] = ekf.x[:, 0], ekf.P
