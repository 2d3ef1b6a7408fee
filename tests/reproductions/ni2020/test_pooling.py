from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reproductions.ni2020.cases import LR, NN, SVR, Outcome

from common.datasets import simulated
from reproductions.ni2020.experiment import Reproduction

WHOLE = simulated.run("DST", 25)


def off_by(errors):
    return Outcome({run: run.soc[None] + error for run, error in errors.items()})


def test_a_longer_run_weighs_more():
    short, long = (
        replace(WHOLE, measurements=WHOLE.measurements[:n], soc=WHOLE.soc[:n]) for n in (100, 300)
    )
    outcome = off_by({short: 0.05, long: 0.01})
    assert outcome.errors() == pytest.approx([np.sqrt((25 + 3 * 1) / 4) / 100])
    assert outcome.mean_of_runs() == pytest.approx([0.03])


@pytest.mark.measured
@pytest.mark.parametrize("model", [LR, SVR, NN])
def test_our_pooling_turns_the_papers_table_2_into_its_table_3(measured, model):
    rows = pd.read_csv(Reproduction.folder() / "published.csv").query("model == @model")
    table2 = rows.query("table == 2").set_index("temperature_c")["published"]
    runs = Reproduction(measured, "standard", 1).runs
    outcome = off_by({run: table2[run.temperature_c] for run in runs})
    table3 = rows.query("table == 3")["published"].item()
    assert outcome.errors()[0] == pytest.approx(table3, abs=0.01)
    assert outcome.mean_of_runs()[0] < table3 - 0.02
