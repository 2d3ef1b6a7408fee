"""All that a new paper imports. docs/adding-a-paper.md says what each name is for."""

from common.datasets.labels import Label
from common.estimators.network_estimator import NetworkEstimator
from common.experiment.base import Experiment, Trial
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.predictions import Predictions
from common.experiment.tables import Layout
from common.filters.charge import ChargeNoise
from common.networks.backend import keras
from common.networks.network import Architecture
from common.networks.recipe import Recipe
from common.networks.regressors import WindowRegressor
from common.settings import chosen, stated
from common.sweeps.job import Job

__all__ = [
    "Architecture",
    "ChargeNoise",
    "Experiment",
    "Findings",
    "Headline",
    "Job",
    "Label",
    "Layout",
    "NetworkEstimator",
    "Predictions",
    "Recipe",
    "Score",
    "Trial",
    "Where",
    "WindowRegressor",
    "chosen",
    "keras",
    "stated",
]
