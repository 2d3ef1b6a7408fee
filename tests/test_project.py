"""The direction of imports, the public surface, and the docs' links."""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from common import settings
from common.datasets import load
from reproductions import api
from reproductions.suite import registry

ROOT = Path(__file__).parent.parent
ESTIMATE = (
    "api.estimate('tests/stored/format1/simulated_estimates.csv', "
    "model='tests/stored/format1b/models/{}')"
)


def imported_by(folder, pattern="**/*.py"):
    for path in folder.glob(pattern):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


# A folder imports only from those after it. `support` and the top of `common` come last.
ROOMS = ["service.own_cell", "service.export", "service.logs", "service", "experiment", "sweeps"]
ROOMS += ["estimators", "networks", "datasets", "circuits", "filters"]


def test_every_room_of_common_has_its_place_in_the_order():
    found = {path.parent.name for path in ROOT.glob("common/*/__init__.py")}
    assert found == {"support", *(room.split(".")[0] for room in ROOMS)}
    assert len(list(ROOT.glob("common/*.*"))) <= 10


@pytest.mark.parametrize("room", [*(room for room in ROOMS if room != "service"), "support", ""])
def test_a_room_imports_only_from_those_below_it(room):
    above = ROOMS[: ROOMS.index(room)] if room in ROOMS else ROOMS
    names = imported_by(ROOT.joinpath("common", *room.split(".")), "**/*.py" if room else "*.py")
    assert [n for n in names if n.startswith(tuple(f"common.{r}." for r in above))] == []


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_a_paper_needs_nothing_of_the_service(paper):
    names = imported_by(registry.paper_folder(paper))
    assert [name for name in names if name.startswith("common.service")] == []


def test_common_imports_no_paper():
    assert [name for name in imported_by(ROOT / "common") if name.startswith("reproductions")] == []


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_a_paper_imports_neither_another_nor_the_suite(paper):
    ours = [n for n in imported_by(registry.paper_folder(paper)) if n.startswith("reproductions")]
    assert {name.split(".")[1] for name in ours} == {paper}


def test_only_the_comparison_is_handed_the_published_numbers():
    sources = [*ROOT.glob("common/**/*.py"), *ROOT.glob("reproductions/**/*.py")]
    readers = {
        path.name for path in sources if '"published.csv"' in path.read_text(encoding="utf-8")
    }
    assert readers == {"comparison.py"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["-m", "reproductions", "--help"],
        ["-m", "reproductions", "train", "--help"],
        ["-m", "reproductions.zhang2022", "--help"],
        *(
            ["-c", f"from reproductions import api; {ESTIMATE.format(method)}"]
            for method in ("fusion", "ecm-ukf", "coulomb")
        ),
        ["-c", "import reproductions.api, common.metrics, common.estimators.ecm_ukf"],
    ],
)
def test_help_readers_filters_and_metrics_need_no_tensorflow(arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert " common" in done.stderr and "tensorflow" not in done.stderr


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in api.__all__ if f"`{name}" not in page] == []


def test_all_that_the_example_paper_imports_is_public_and_in_the_guide():
    page = (ROOT / "docs" / "adding-a-paper.md").read_text(encoding="utf-8")
    public = importlib.import_module("common.experiment.paper").__all__
    assert [name for name in public if f"`{name}" not in page] == []
    for imported in imported_by(ROOT / "examples" / "small_paper"):
        module, _, name = imported.rpartition(".")
        assert not module.startswith("common") or name in importlib.import_module(module).__all__


def test_links_in_the_docs_lead_somewhere():
    patterns = (
        "README.md",
        "CHANGELOG.md",
        "docs/*.md",
        "data/README.md",
        "common/README.md",
        "results/README.md",
        "reproductions/*/README.md",
    )
    broken = [
        (page.name, target)
        for pattern in patterns
        for page in ROOT.glob(pattern)
        for target in re.findall(r"\]\(<?(?!https?:)([^)#>]+)", page.read_text(encoding="utf-8"))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_no_file_reaches_into_another_objects_private_names():
    allowed = {"_replace", "_asdict", "_fields", "_make", "_exit"}  # Public, despite their look.
    found = []
    for path in (*ROOT.glob("common/**/*.py"), *ROOT.glob("reproductions/**/*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        used = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
        own = {n.attr for n in used if ast.unparse(n.value) in ("self", "cls", "super()")}
        own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
        private = {node.attr for node in used if re.match("_[a-z]", node.attr)}
        found += [(path.name, name) for name in private - own - allowed]
    assert found == []


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_every_setting_of_a_paper_names_its_source(paper):
    known = settings.about(*registry.paper(paper).settings_types())
    pattern = r"our choice|(section|equation|algorithm)s? \d"
    assert [name for name, about in known.items() if not re.match(pattern, about.source)] == []


@pytest.mark.parametrize(
    "module",
    [
        "datasets.load",
        "windowing",
        "normalisation",
        "metrics",
        "filters.kalman",
        "filters.unscented",
    ],
)
def test_every_public_building_block_is_documented(module):
    page = (ROOT / "docs" / "common.md").read_text(encoding="utf-8")
    names = importlib.import_module(f"common.{module}").__all__
    assert f"common.{module}" in page and [name for name in names if f"`{name}" not in page] == []


@pytest.mark.parametrize(
    "data", ["simulated", pytest.param("calce_inr", marks=pytest.mark.measured)]
)
@pytest.mark.slow
def test_the_example_of_a_sixth_method_learns_and_its_filter_helps(data):
    from examples import sixth_method

    network, filtered = sixth_method.main(*(getattr(load, data)(p, 25) for p in ("DST", "FUDS")))
    assert filtered < network < 0.05
