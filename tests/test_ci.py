"""`.ci/run` is green only if all of its steps ran and passed. A script stands in for `make`."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.posix
ROOT = Path(__file__).parents[1]
TESTS = {"install", "lint", "test", "test-slow"}
STEPS = TESTS | {"verify-data", "check"}


@pytest.fixture
def ci(tmp_path):
    checkout, tools, made = tmp_path / "checkout", tmp_path / "bin", tmp_path / "made"
    shutil.copytree(ROOT / ".ci", checkout / ".ci")
    for folder in (checkout / "data", tools):
        folder.mkdir()
    for path in (checkout / "data" / "README.md", made):
        path.touch()
    for name, text in {"make": 'echo "$1" >>"$MADE"; [ "$1" != "$FAILING" ]', "gcc": ""}.items():
        (tools / name).write_text(f"#!/bin/sh\n{text}\n")
        (tools / name).chmod(0o755)

    def run(*arguments, data="", failing=""):
        path = f"{tools}{os.pathsep}{os.environ['PATH']}"
        variables = {"PATH": path, "SOC_DATA_DIR": data, "MADE": str(made), "FAILING": failing}
        command = ["bash", checkout / ".ci" / "run", *arguments]
        done = subprocess.run(command, env=variables, capture_output=True, check=False)
        return done.returncode, set(made.read_text().split())

    return run


def test_with_no_data_it_fails_at_once(ci):
    assert ci() == (1, set())


def test_the_tests_alone_need_no_data(ci):
    assert ci("--tests-only") == (0, TESTS)


def test_with_data_it_runs_every_step(ci):
    assert ci(data="measured") == (0, STEPS)


@pytest.mark.parametrize("step", sorted(STEPS))
def test_any_step_that_fails_fails_it(ci, step):
    status, made = ci(data="measured", failing=step)
    assert status == 1 and step in made


def test_an_unknown_option_runs_nothing(ci):
    assert ci("--test-only", data="measured") == (2, set())
