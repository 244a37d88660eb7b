"""From sensor readings to an estimate of health: the extended Kalman filter."""
