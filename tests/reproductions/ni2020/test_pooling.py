import pandas as pd
import pytest

from common.experiment.predictions import Predictions
from reproductions.ni2020.experiment import LR, NN, SVR, Reproduction
from reproductions.ni2020.studies import mean_of_runs


@pytest.mark.measured
@pytest.mark.parametrize("model", [LR, SVR, NN])
def test_our_pooling_turns_the_papers_table_2_into_its_table_3(measured, model):
    rows = pd.read_csv(Reproduction.folder() / "published.csv").query("model == @model")
    table2 = rows.query("table == 2").set_index("temperature_c")["published"]
    runs = Reproduction(measured, "standard", 1).runs
    found = Predictions({run: run.soc[None] + table2[run.temperature_c] for run in runs})
    table3 = rows.query("table == 3")["published"].item()
    assert found.errors()[0] == pytest.approx(table3, abs=0.01)
    assert mean_of_runs(found)[0] < table3 - 0.02
