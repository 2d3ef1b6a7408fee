"""The interface of an estimator, its stored form, and the estimators that belong to no paper."""
