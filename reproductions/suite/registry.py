"""The papers and baselines by name. A new paper is one more line in PAPERS."""

import importlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.support.errors import InputError, require_type, unknown_name

if TYPE_CHECKING:
    from common.estimators.base import Estimator
    from common.experiment.base import Experiment

# Each paper, with the stored model that its name stands for in `--model`.
PAPERS = {
    "zhang2022": "attention-FUDS-all-seed0",
    "javid2021": "panasonic-seed0",
    "ni2020": "lstm-seed0",
    "li2023": "lstm-attention-r-adam-step3-seed0",
    "zeng2023": "DST-25C-seed0",
}
BASELINES = {
    "coulomb": "common.estimators.coulomb:Coulomb",
    "ecm-ukf": "common.estimators.ecm_ukf:EcmUkf",
    "fusion": "common.service.fusion:Fusion",
    "gru": "common.estimators.recurrent:Gru",
    "lstm": "common.estimators.recurrent:Lstm",
    "nn-ukf": "common.estimators.feed_forward:NnUkf",
    "fnn": "common.estimators.feed_forward:Fnn",
    "tcn": "common.estimators.stateless:Tcn",
    "transformer": "common.estimators.stateless:Transformer",
}
METHODS = (*PAPERS, *BASELINES)


def paper_folder(name: str) -> Path:
    return Path(__file__).parent.parent / name


def paper(name: str) -> "type[Experiment]":
    from common.experiment.base import load_experiment

    if name not in PAPERS:
        raise unknown_name("paper", name, PAPERS)
    return load_experiment(f"reproductions.{name}")


def method(name: str) -> "type[Estimator[Any]]":
    """The estimator class of a paper or a baseline."""
    require_type("method", name, str, "a method's name")
    if name in PAPERS:
        return importlib.import_module(f"reproductions.{name}.experiment").Reproduction.method
    if name not in BASELINES:
        raise unknown_name("method", name, METHODS)
    module, _, attribute = BASELINES[name].partition(":")
    return getattr(importlib.import_module(module), attribute)


def model_folder(name_or_folder: str | PathLike[str]) -> Path:
    """A model folder, or the stored model of the paper with that name."""
    from common.estimators.model_files import CARD

    require_type(
        "A model", name_or_folder, str | PathLike, "an Estimator, a folder or a paper's name"
    )
    folder, name = Path(name_or_folder), str(name_or_folder)
    if name in PAPERS and not (folder / CARD).exists():
        stored = sorted((paper_folder(name) / "models").glob(f"{PAPERS[name]}-*"))
        if not stored:
            raise InputError(f"The stored model of {name} is missing. Install soc-repro again.")
        return stored[0]
    if not folder.exists():
        raise InputError(f"{name} is neither a model folder nor one of {', '.join(PAPERS)}.")
    return folder


def model_to_train(
    name: str | None,
    start: "Estimator[Any] | str | PathLike[str] | None",
    budget: str,
    epochs: int | None,
    seed: int,
    changes: Mapping[str, Any] | None,
) -> "Estimator[Any]":
    """An untrained one of the method `name`, or the model `start` with settings to go on with."""
    from common.service.own_cell.training import for_fine_tuning, settings_for

    require_type("settings", changes or {}, Mapping, "a dict")
    if start is None:
        if name is None:
            raise InputError("Name a method with --method, or a model to fine-tune with --from.")
        return method(name)(settings_for(method(name), budget, epochs, changes), seed)
    model = load_model(start) if isinstance(start, str | PathLike) else start
    if name not in (None, model.method):
        raise InputError(f"The model to fine-tune is of the method {model.method}, not {name}.")
    return for_fine_tuning(model, budget, epochs, seed, changes or {})


def load_model(name_or_folder: str | PathLike[str]) -> "Estimator[Any]":
    """A model that `train` or `save` wrote, or a paper's stored one. No code in it is run."""
    from common.estimators.model_files import ModelFiles

    files = ModelFiles.read(model_folder(name_or_folder))
    if files.card.get("method") not in METHODS:
        raise InputError(f"{files.origin} holds the unknown method {files.card.get('method')!r}.")
    return method(files.card["method"]).from_files(files)
