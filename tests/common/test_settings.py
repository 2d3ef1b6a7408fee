from dataclasses import dataclass
from typing import Literal

import pytest

from common import settings
from common.settings import chosen, stated
from common.support.errors import InputError
from reproductions import api
from reproductions.suite import registry


@dataclass(frozen=True)
class Some:
    units: tuple[int, ...] = stated((8, 4), "section 1")
    rate: float = chosen(0.5, "the default", others=(0.2, 0.3), outside_tables=0.1)
    noise: tuple[float, float] = chosen((1.0, 2.0))
    kind: Literal["a", "b"] = chosen("a")
    start: Literal[80, 50] = chosen(80)
    on: bool = chosen(False)
    epochs: int = 3


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("units", "16", (16,)),
        ("units", "(16, 8,)", (16, 8)),
        ("units", [16, 8], (16, 8)),
        ("rate", "1e-3", 0.001),
        ("rate", 1, 1.0),
        ("noise", "0,1e-6", (0.0, 1e-6)),
        ("start", "50", 50),
        ("on", "Yes", True),
        ("epochs", "1e2", 100),
    ],
)
def test_a_change_takes_its_settings_type(name, typed, value):
    found = getattr(settings.changed(Some(), {name: typed}), name)
    assert found == value and type(found) is type(value)


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("epoch", "1", "Did you mean 'epochs'"),
        *(("epochs", bad, "a whole number of 1 or more") for bad in ("0", "1.5", "x", True, None)),
        *(("rate", bad, "a number of 0 or more") for bad in ("-1", "nan", "inf")),
        ("units", "", "one or more values"),
        ("noise", "1", "2 values"),
        ("kind", "c", "a or b"),
        ("on", "maybe", "true or false"),
    ],
)
def test_a_bad_change_says_what_is_wanted(name, typed, words):
    with pytest.raises(InputError, match=words):
        settings.changed(Some(), {name: typed})


def test_a_setting_cannot_be_given_two_values():
    assert settings.from_command_line(["a=1", "a = 1", "b=x=y"]) == {"a": "1", "b": "x=y"}
    for assignments in (["a=1", "a=2"], ["a"], ["a="]):
        with pytest.raises(InputError):
            settings.from_command_line(assignments)


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_help_lists_each_setting_as_set_would_take_it(paper, command):
    kinds = registry.paper(paper).settings_types()
    printed = command("--help", module=f"reproductions.{paper}").stdout
    typed = [assignment for assignment, _ in settings.described(*kinds)]
    assert all(assignment in printed for assignment in typed) and "our choice" in printed
    values = vars(settings.for_tables(kinds[0])) | vars(kinds[1]())
    assert settings.checked(settings.from_command_line(typed), *kinds) == values


def test_python_takes_settings_and_refuses_bad_ones_before_it_reads_a_log():
    assert api.new_estimator("zhang2022", units=8, loss="huber").settings.units == 8
    with pytest.raises(InputError, match="Did you mean 'huber'"):
        api.train("absent.csv", method="lstm", capacity_ah=2, settings={"loss": "hubber"})
    with pytest.raises(InputError, match="cannot share"):
        api.new_estimator("li2023", heads=5)
