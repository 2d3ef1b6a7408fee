"""The statements that the full-size models test. studies.py has the others."""

from common.experiment.claims import Claim, Margin, compared, lower, percent
from common.experiment.findings import Findings
from reproductions.javid2021.experiment import A123, BASELINES, BASIS, OCV, TABLES, Reproduction

_MAX_ERROR = 0.02
_ABSENT = "the A123 files are absent"


def _beats(paper: Reproduction, name: str) -> Claim:
    """In RMSE, or in MAE where the paper quotes no RMSE."""
    number, metric = BASELINES[name][0], "mae" if name in ("RNN", "GRU-RNN") else "rmse"
    table = TABLES[number]
    claim = f"On the {table.cell} cell, RoLSTM beats the {name} baseline"
    if table.model not in paper.cases:
        return Claim(table.section, claim, [], _ABSENT, BASIS, ranking=True)
    tests = [
        (table.cell, ours.errors(metric), paper.tested_at(name, t).errors(metric))
        for t in table.temperatures_c
        if (ours := paper.tested_at(table.model, t)).by_run
    ]
    limit = ", ".join(filter(None, (paper.cases[table.model].limit, paper.cases[name].economy)))
    rows = {"table": number, "metric": metric}
    gain = compared("RoLSTM", name, tests, rows, limit, f"mean {metric.upper()}")
    return Claim(table.section, claim, *gain, BASIS, ranking=True)


def _bounded(paper: Reproduction) -> tuple[list[Margin], str]:
    """Without the first window, whose errors the paper's maxima cannot include."""
    worst = []
    for name in filter(paper.cases.get, (A123, OCV)):
        case = paper.cases[name]
        for run in case.split.test:
            later = paper.predictions(name, [run]).after(min(case.settings.sequence, len(run) // 2))
            worst.append((later.errors("max"), case.limit))
    if not worst:
        return [], _ABSENT
    means = [errors.mean() for errors, _ in worst]
    span = f"{percent(min(means))} to {percent(max(means))}"
    evidence = f"after the first window, the largest error of a run is {span}"
    return [lower(errors, _MAX_ERROR, limit) for errors, limit in worst], evidence


def findings(paper: Reproduction) -> Findings:
    words = "On the A123 cell at a fixed ambient, no error reaches 2 % of SOC"
    bound = {"error bound": Claim("4.2.2", words, *_bounded(paper), BASIS)}
    return Findings(claims={f"beats {name}": _beats(paper, name) for name in BASELINES} | bound)
