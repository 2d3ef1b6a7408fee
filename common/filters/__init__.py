"""General filters: Kalman, EKF, UKF and recursive least squares."""
