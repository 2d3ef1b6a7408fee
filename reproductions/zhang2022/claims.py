"""The paper's statements, each as a check on our results."""

from collections.abc import Callable

import numpy as np

from common.experiment.claims import Claim, compared, lower, percent
from common.experiment.findings import Findings
from common.experiment.gains import Gain
from common.measurements import Array
from reproductions.zhang2022.experiment import (
    ATTENTION,
    BASIS,
    LSTM,
    MODELS,
    PROPOSED,
    WRONG_STARTS,
    Reproduction,
    Test,
    tests_of,
)

_ERROR_LIMIT, _RMSE_LIMIT = 0.05, 0.019
# Section 5.3 gives no time. The filter has forgotten its start well before this.
_SETTLING_S = 300
# The paper gives no measure of speed. This loss was chosen with our curves known.
_CONVERGED_MSE = 5e-5
_WORDS = {
    PROPOSED: "the full method",
    ATTENTION: "attention alone",
    LSTM: "the plain LSTM",
    "LSTM-Kalman": "the LSTM with the filter",
}
# By the tables that hold the tests: their section, and the tests in words.
_SETTINGS = {
    "2": ("5.1", "At 25 °C"),
    "3": ("5.2", "Trained on US06"),
    "45": ("5.2", "Trained on DST or FUDS"),
}


def _gain(
    paper: Reproduction, tables: str, model: str, baseline: str, is_published: bool = True
) -> tuple[Gain, str]:
    tests = tests_of(tables)
    training_sets = [test[:2] for test in tests]
    errors = (paper.errors(name, tests) for name in (model, baseline))
    pairs = zip(training_sets, *errors, strict=True)
    return compared(model, baseline, pairs, {"table": list(tables)} if is_published else None)


def _beats(paper: Reproduction, tables: str, model: str, baseline: str) -> dict[str, Claim]:
    section, setting = _SETTINGS[tables]
    words = f"{setting}, {_WORDS[model]} beats {_WORDS[baseline]}"
    claim = Claim(section, words, *_gain(paper, tables, model, baseline), BASIS, ranking=True)
    return {f"{model} beats {baseline} in {tables}": claim}


def _stays_under(errors: Array, limit: float, section: str, words: str) -> Claim:
    evidence = f"the largest is {percent(errors.mean(axis=1).max())}"
    return Claim(section, words, [lower(seeds, limit) for seeds in errors], evidence, BASIS)


def final_loss(curve: Array) -> float:
    """One epoch's loss is noisy, so the last tenth of them counts."""
    return float(np.mean(curve[-max(1, len(curve) // 10) :]))


def epochs_to_converge(curve: Array) -> float:
    """A curve that never gets there counts one more epoch than it has."""
    return float(np.argmax(np.append(curve, 0) <= _CONVERGED_MSE) + 1)


def roughness(curve: Array) -> float:
    """How far the loss strays from the line between its two neighbours, on a logarithmic axis."""
    return float(np.abs(np.diff(np.log(curve), 2)).mean())


def _of_the_loss(
    paper: Reproduction, section: str, words: str, what: str, measure: Callable[[Array], float]
) -> Claim:
    """On the networks of Table 2, which Figure 6 shows: one pair for each profile and seed."""

    def of(table: str, network: str, train: str) -> Array:
        seeds = paper.trained(table, network, train)
        return np.array([measure(np.array(model.history["loss"])) for model in seeds])

    def gain(tables: str) -> Gain:
        training_sets = dict.fromkeys(test[:2] for test in tests_of(tables))
        return Gain.of(((t, p), of(t, ATTENTION, p), of(t, LSTM, p)) for t, p in training_sets)

    evidence = f"{what}: {gain('2').in_words()}. With Tables 3 to 5: {gain('2345').in_words()}"
    words = f"Attention {words} than the plain LSTM"
    basis = "fitted" if measure is epochs_to_converge else BASIS
    return Claim(section, words, gain("2"), evidence, basis)


def _converges(paper: Reproduction) -> Claim:
    def largest_error(test: Test) -> Array:
        network = paper.predictions(ATTENTION, test)
        time_s = network.run.measurements.time_s
        starts = [network.filtered(paper.noise, start).soc for start in (0.8, *WRONG_STARTS)]
        errors = np.abs(np.array(starts) - network.run.soc)
        return errors[..., time_s > time_s[0] + _SETTLING_S].max(axis=(0, 2))

    worst = list(map(largest_error, tests_of("2")))
    means = [seeds.mean() for seeds in worst]
    return Claim(
        "5.3",
        "From 80, 60 or 50 % the estimate converges to within 5 points of the true SOC",
        [lower(seeds, _ERROR_LIMIT) for seeds in worst],
        f"after {_SETTLING_S} s, the largest error of Table 2's tests is {percent(min(means))} to "
        f"{percent(max(means))}, and {sum(m > _ERROR_LIMIT for m in means)} of {len(means)} exceed "
        "the limit; the paper does not say which test it shows",
        BASIS,
        one_of=True,
    )


def findings(paper: Reproduction) -> Findings:
    last = "the loss in the last tenth of the epochs"
    low = f"the epochs to a loss of {_CONVERGED_MSE:g}"
    jitter = "the loss's jitter between epochs"
    claims = {
        "lower loss": _of_the_loss(
            paper, "2.2", "ends training with a lower loss", last, final_loss
        ),
        "faster": _of_the_loss(paper, "1", "converges faster", low, epochs_to_converge),
        "smoother": _of_the_loss(paper, "1", "converges more smoothly", jitter, roughness),
        **_beats(paper, "2", ATTENTION, LSTM),
    }
    for tables, baselines in (("2", MODELS[:3]), ("3", MODELS[:2]), ("45", MODELS[:2])):
        for baseline in baselines:
            claims |= _beats(paper, tables, PROPOSED, baseline)
    words = "At 25 °C the full method's RMSE never exceeds 1.9 %"
    claims["rmse bound"] = _stays_under(
        paper.errors(PROPOSED, tests_of("2")), _RMSE_LIMIT, "5.1", words
    )
    words = "Trained on US06, the full method never errs by more than 5 points of SOC"
    largest = paper.errors(PROPOSED, tests_of("3"), "max")
    claims["error bound"] = _stays_under(largest, _ERROR_LIMIT, "5.2", words)
    claims["converges"] = _converges(paper)

    attention = _gain(paper, "2345", ATTENTION, LSTM)
    filtering = _gain(paper, "2345", "LSTM-Kalman", LSTM, is_published=False)
    observations = {
        "attention helps": Claim(
            "", "Over all tables, attention beats the plain LSTM", *attention, BASIS
        ),
        "filter helps": Claim(
            "", "Over all tables, the filter improves on the plain LSTM", *filtering, BASIS
        ),
    }
    return Findings(claims=claims, observations=observations)
