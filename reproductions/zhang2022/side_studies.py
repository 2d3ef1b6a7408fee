"""What needs other models or runs: 256 units, the test loss, the 50 % runs, and no shuffling."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from common import plotting
from common.experiment import style
from common.experiment.claims import LEAST_SEEDS, Claim, listed, lower
from common.experiment.findings import Findings, Reading
from common.experiment.gains import Gain
from common.experiment.side_jobs import Scores, SideJob, over_seeds
from common.experiment.verdicts import RELATIVE_BAND
from common.measurements import Array, Run
from common.sweeps.job import Job
from reproductions.zhang2022.cases import (
    ATTENTION,
    BASIS,
    LSTM,
    MODELS,
    PROFILES,
    PROPOSED,
    SWEPT_PROFILES,
    Outcome,
)
from reproductions.zhang2022.claims import roughness
from reproductions.zhang2022.model import Zhang2022
from reproductions.zhang2022.settings import UNSHUFFLED

# The size of the sweep: its settings, and those in words.
SMALL = {"units": 32, "epochs": 30}, "32 units and 30 epochs"
_WIDTHS, _WIDTH_EPOCHS = (128, 256), 15
_CURVE = "test loss"
# The widths and the test loss train on this profile.
_PROFILE = "DST"


def test_errors(network: str, tests: Mapping[str, Run], model: Zhang2022) -> Scores:
    """The network's RMSE on each run, without the filter and with it."""
    outcomes = {name: Outcome.of(run, {network: [model]}) for name, run in tests.items()}
    return {
        name: {test: outcome.errors(name)[0] for test, outcome in outcomes.items()}
        for name in (network, f"{network}-Kalman")
    }


def _mean_errors(network: str, tests: Sequence[Run], model: Zhang2022) -> Scores:
    errors = test_errors(network, {run.profile: run for run in tests}, model)
    return {name: np.mean(list(by_test.values())) for name, by_test in errors.items()}


def jobs(
    job: Callable[[str, str, int], Job],
    runs: Mapping[tuple[str, int], Run],
    from_half: Mapping[str, Run],
) -> dict[str, SideJob]:
    """`job` gives Table 2's for a network, a training profile and a seed."""
    tests = [runs[profile, 25] for profile in PROFILES if profile != _PROFILE]
    found = {}
    for units, seed in product(_WIDTHS, range(LEAST_SEEDS)):
        usual = job(ATTENTION, _PROFILE, seed)
        sized = replace(usual, settings=replace(usual.settings, units=units, epochs=_WIDTH_EPOCHS))
        found[f"{units} units, seed {seed}"] = SideJob(
            sized, partial(_mean_errors, ATTENTION, tests)
        )
    for network, seed in product((ATTENTION, LSTM), range(LEAST_SEEDS)):
        usual = job(network, _PROFILE, seed)
        watched = replace(usual, settings=replace(usual.settings, **SMALL[0]), aside=tests)
        found[f"{network}'s {_CURVE}, seed {seed}"] = SideJob(
            watched, lambda model: {_CURVE: model.history["validation_loss"]}
        )
        for train in SWEPT_PROFILES:
            usual, others = job(network, train, seed), [runs[p, 25] for p in PROFILES if p != train]
            found[f"{network} not shuffled, trained on {train}, seed {seed}"] = SideJob(
                replace(usual, settings=replace(usual.settings, **UNSHUFFLED)),
                partial(_mean_errors, network, others),
            )
        for train in PROFILES:
            others = [run for profile, run in from_half.items() if profile != train]
            found[f"{network} from 50 %, trained on {train}, seed {seed}"] = SideJob(
                job(network, train, seed), partial(_mean_errors, network, others)
            )
    return found


def findings(scores: Mapping[str, Scores]) -> Findings:
    by_width = {f"{n} units": over_seeds(scores, f"{n} units", ATTENTION) for n in _WIDTHS}
    curves = {n: over_seeds(scores, f"{n}'s {_CURVE}", _CURVE) for n in (LSTM, ATTENTION)}
    readings = [
        Reading(
            "Which test runs?",
            "those from 50 %",
            f"{model}, Table 2's networks",
            np.mean(
                [
                    over_seeds(scores, f"{network} from 50 %, trained on {p}", model)
                    for p in PROFILES
                ],
                axis=0,
            ),
        )
        for network, model in ((LSTM, LSTM), (ATTENTION, ATTENTION), (ATTENTION, PROPOSED))
    ]
    readings += [
        Reading(
            "Are the training windows shuffled?",
            "not shuffled",
            f"{model}, trained on {train} at 25 °C",
            over_seeds(
                scores, f"{model.removesuffix('-Kalman')} not shuffled, trained on {train}", model
            ),
        )
        for train, model in product(SWEPT_PROFILES, MODELS)
    ]
    return Findings(claims=claims(by_width, curves), readings=readings, draw=partial(_draw, curves))


def claims(by_width: Mapping[str, Array], curves: Mapping[str, Array]) -> list[Claim]:
    """`curves` has each network's test loss, with a row for each seed."""
    narrow, wide = by_width.values()
    short = style.reduced(_WIDTH_EPOCHS, Zhang2022.settings_type.epochs)
    found = [
        Claim(
            "2.2",
            "256 units do not do much better than 128",
            [lower((1 - RELATIVE_BAND) * narrow, wide, short)],
            f"RMSE with attention: {listed(by_width)}; much is over {RELATIVE_BAND:.0%}",
            BASIS,
        )
    ]
    measures = (
        ("faster", "its geometric mean over the epochs", lambda c: np.exp(np.log(c).mean())),
        ("more smoothly", "its jitter between epochs", roughness),
    )
    for words, what, measure in measures:
        ours, theirs = (np.array(list(map(measure, curves[n]))) for n in (ATTENTION, LSTM))
        gain = Gain.of([(_PROFILE, ours, theirs)], limit=SMALL[1])
        claim = f"Attention's test loss falls {words} than the plain LSTM's"
        found.append(Claim("1", claim, gain, f"{what}: {gain.in_words()}", BASIS))
    return found


def _draw(curves: Mapping[str, Array], gallery: style.Gallery) -> None:
    figure, axes = plotting.panels(1, LEAST_SEEDS, height_in=2.8)
    for seed, ax in enumerate(axes.flat):
        for network, colour in ((LSTM, plotting.COLOURS[4]), (ATTENTION, plotting.PROPOSED)):
            loss = curves[network][seed]
            ax.semilogy(np.arange(1, len(loss) + 1), loss, colour, linewidth=1, label=network)
        plotting.label(ax, "Epoch", "Test MSE", f"Seed {seed}")
    caption = f"The test loss on the other two profiles, in training on {_PROFILE} at 25 °C"
    gallery.save(figure, "test_loss", caption, SMALL[1])
