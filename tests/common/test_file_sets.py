"""No command loses a file, and no folder holds two runs' files at once."""

import contextlib
import errno
import itertools
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from common.datasets import simulated
from common.experiment import folders, options
from common.experiment.options import Options
from common.experiment.runner import reproduce
from common.support.errors import InputError
from common.support.file_sets import CHECKSUMS, FileSet
from common.support.files import write_text
from reproductions import api
from reproductions.suite import registry
from reproductions.suite.report.build import write_report
from reproductions.suite.report.content import BenchmarkResults
from tests.common.service.own_cell.test_own_cell import save
from tests.reproductions.test_papers import barely_trained, first_weights

STORED = Path(__file__).parents[1] / "stored"
LOGS = ("runs.csv", "b.csv")
LABELS = ("--capacity-ah", 2, "--initial-soc", 1, "--method", "coulomb")
MODEL = ("--model", STORED / "format1b" / "models" / "coulomb")


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


@pytest.fixture
def logs(tmp_path):
    for name, profile in zip(LOGS, ("DST", "US06"), strict=True):
        save(simulated.run(profile, 25), tmp_path / name)


def test_the_benchmark_keeps_its_inputs_and_a_users_files(command, tmp_path, logs):
    for name in ("README.md", "index.html", "run.json", "outside.csv"):
        (tmp_path / name).write_text("mine")
    before = files_in(tmp_path)
    assert "input runs.csv" in command("benchmark", *LOGS, *LABELS, "-o", ".", status=2).stderr
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (("benchmark", *LOGS, *LABELS, "-o"), ["run.json", "outside.csv", "README.md"]),
        (("train", *LOGS, *LABELS, "-o"), ["card.json", "weights.npz"]),
        (("li2023", "--data", "simulated", "--out"), ["run.json", "figure03.png", "table2.md"]),
        (("export", *MODEL, "--format", "c", "-o"), ["soc_model.c", "soc_model.h", "main.c"]),
        (("export", *MODEL, "--format", "mcmaster", "-o"), ["model.zip"]),
        (("export", *MODEL, "-o"), ["settings.json"]),
        (("report", "--results", STORED / "format3" / "results", "--out"), ["index.html"]),
    ],
)
def test_a_strangers_file_is_named_and_kept(command, tmp_path, logs, arguments, names):
    for name in names:
        out = tmp_path / f"with-{name}"
        write_text(out / name, '{"format_version": 1}')
        messages = command(*arguments, out, status=2).stderr
        assert f"{name} would be lost" in messages and "Training" not in messages
        assert files_in(out) == {name: b'{"format_version": 1}'}


def test_a_releases_folder_is_ours_until_a_file_is_edited(command, tmp_path, logs):
    out = shutil.copytree(STORED / "format1" / "results" / "benchmark", tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    command("benchmark", *LOGS, *LABELS, "-o", out)
    assert (out / "notes.txt").read_text() == "mine" and "your logs" in (
        out / "runs.csv"
    ).read_text()
    (out / "README.md").write_text("# Mine now")
    assert "README.md" in command("benchmark", *LOGS, *LABELS, "-o", out, status=2).stderr


def states_at_each_kill(folder, write, monkeypatch):
    """A copy of the folder as it is before each file is removed from it, or moved into it."""
    copies = []

    def watched(act):
        def call(path, *arguments, **options):
            if folder in (Path(each).parent for each in (path, *arguments[:1])):
                copy = folder.parent / f"killed{len(copies)}" / folder.name
                copies.append(shutil.copytree(folder, copy))
            return act(path, *arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, watched(getattr(Path, name)))
        write()
    return copies


@pytest.fixture(params=["paper", "benchmark", "export", "model"])
def kind(request, tmp_path, monkeypatch, logs):
    """A folder's name, how to write its first or second set, and how to read it."""
    monkeypatch.setattr(options, "obtain_models", barely_trained)
    monkeypatch.setattr("common.networks.regressors.fit_network", first_weights)
    models = [api.load_model(STORED / "format1b" / "models" / m) for m in ("coulomb", "ecm-ukf")]

    def paper(out, n):
        changes = {"lstm_layers": 1 + n}
        reproduce(registry.paper("li2023"), Options(data="simulated", out=out, changes=changes))

    def benchmark(out, n):
        given = {"capacity_ah": 2 + n / 10, "initial_soc": 1, "methods": "coulomb"}
        api.benchmark(logs=[tmp_path / name for name in LOGS], out=out, jobs=1, **given)

    return {
        "paper": ("li2023", paper, lambda out: write_report(out.parent, None, latex=False)),
        "benchmark": ("out", benchmark, BenchmarkResults.read),
        "export": ("out", lambda out, n: api.export_model(models[n], out, format="c"), None),
        "model": ("out", lambda out, n: models[n].save(out), api.load_model),
    }[request.param]


@pytest.mark.slow
def test_an_interrupted_write_leaves_one_set_or_an_incomplete_one(kind, tmp_path, monkeypatch):
    name, write, read = kind
    out = tmp_path / "results" / name
    write(out, 0)
    old, written, write_bytes = files_in(out), itertools.count(), Path.write_bytes

    def until_the_disk_is_full(path, content):
        if out in path.parents and next(written):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_bytes", until_the_disk_is_full)
        write(out, 1)
    assert files_in(out) == old and not list(out.glob("*/"))

    copies = states_at_each_kill(out, lambda: write(out, 1), monkeypatch)
    new = files_in(out)
    assert len(copies) > 2 and new != old
    for copy in copies:
        left = files_in(copy)
        whole = next(each for each in (old, new) if left.items() <= each.items())
        if read and any(n.endswith((".csv", ".png", ".npz")) for n in whole.keys() - left.keys()):
            with pytest.raises(InputError):
                read(copy)
    if name == "out":  # A paper takes long to write, and has the benchmark's way.
        for halfway in copies if len(new) < 5 else [copies[len(copies) * 3 // 4]]:
            write(halfway, 1)
            assert files_in(halfway).keys() == new.keys()


@pytest.fixture(params=["c", "mcmaster", "model", "results"])
def write(request):
    """Writes a kind of folder, in its first or second version."""
    models = [api.load_model(STORED / "format1b" / "models" / m) for m in ("coulomb", "ecm-ukf")]

    def results(out, n):
        record = {"format_version": 4, "versions": {}, "hardware": "", "budget": "quick"}
        with folders.writing(folders.results_in(out), record) as staging:
            for name in ("a.csv", "b.md", f"only{n}.csv"):
                write_text(staging / name, f"{name}\n{n}\n")

    def export(out, n):
        api.export_model(models[n], out, format=request.param)

    return {"model": lambda out, n: models[n].save(out), "results": results}.get(
        request.param, export
    )


def test_an_edit_to_any_file_is_kept_and_moving_it_away_is_enough(write, tmp_path):
    write(first := tmp_path / "first", 0)
    write(second := tmp_path / "second", 1)
    for name in files_in(first).keys() & files_in(second).keys():
        out = shutil.copytree(first, tmp_path / f"edited-{name}")
        with (out / name).open("ab") as file:
            file.write(b" \n")
        before = files_in(out)
        with pytest.raises(InputError, match=f"{name} would be lost"):
            write(out, 1)
        assert files_in(out) == before
        (out / name).unlink()
        write(out, 1)
        assert files_in(out) == files_in(second)


def test_a_folder_with_no_checksums_is_replaced_and_a_copy_is_kept(write, tmp_path):
    """As the releases wrote it, when an edit cannot be told."""
    write(out := tmp_path / "out", 0)
    (out / CHECKSUMS).unlink()
    old = files_in(out)
    for n in (1, 0):
        write(out, n)
    (copy,) = out.glob("earlier-files-*.zip")
    with zipfile.ZipFile(copy) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == old


def test_a_file_that_is_open_elsewhere_costs_neither_set(write, tmp_path, monkeypatch):
    write(first := tmp_path / "first", 0)
    write(second := tmp_path / "second", 1)
    old, new, replace = files_in(first), files_in(second), Path.replace
    for name in (name for name in old if old[name] != new.get(name)):
        out = shutil.copytree(first, tmp_path / f"open-{name}")

        def as_on_windows(path, target, held=out / name):
            if held in (path, target):
                raise PermissionError(errno.EACCES, "In use", str(path), None, str(target))
            return replace(path, target)

        with monkeypatch.context() as patch, pytest.raises(PermissionError) as raised:
            patch.setattr(Path, "replace", as_on_windows)
            write(out, 1)
        (kept,) = out.glob("*/")
        assert raised.value.filename == str(out / name) and str(kept) in raised.value.strerror
        assert (files_in(out), files_in(kept)) == (old, new)
        write(out, 1)
        assert files_in(out) == new


def test_two_saves_at_once_leave_one_whole_model(tmp_path, monkeypatch):
    names = ("format1/models/coulomb", "format1b/models/coulomb", "format1b/models/ecm-ukf")
    before, first, second = (api.load_model(STORED / name) for name in names)
    before.save(out := tmp_path / "out")
    replace, others = Path.replace, []

    def with_another_save_before_the_weights(path, target):
        if target == out / "weights.npz" and not others:
            others.append(None)
            others.append(pool.submit(second.save, out))
            wait(others[1:], timeout=0.5)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", with_another_save_before_the_weights)
    with ThreadPoolExecutor() as pool:
        first.save(out)
        others[1].result()
    assert api.load_model(out).method == second.method


def test_an_edited_report_or_latex_table_is_kept(tmp_path):
    results = STORED / "format3" / "results"
    write_report(results, tmp_path, latex=True)
    for name in ("README.md", "index.html", "latex/scoreboard.tex", "latex/ni2020-table-1.tex"):
        written = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(written + b"Mine")
        with pytest.raises(InputError, match=f"{Path(name).name} would be lost"):
            write_report(results, tmp_path, latex=True)
        assert (tmp_path / name).read_bytes() == written + b"Mine"
        (tmp_path / name).write_bytes(written)


def test_the_committed_results_may_be_replaced_with_any_line_endings_until_edited(tmp_path):
    copy = shutil.copytree(STORED.parents[1] / "results", tmp_path / "results")
    for path in copy.rglob("*.*"):
        if path.is_file() and path.suffix != ".png":
            path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    sets = [folders.results_in(run.parent, committed=True) for run in copy.glob("*/run.json")]
    for files in sets:
        files.require_free(["*.csv", "t*.md", "*.png", "*.tex", "*.html"])
    FileSet(copy, "README.md", lambda _: []).require_free(["*.html", "*.png"])
    FileSet(copy, "speed_details.csv", lambda _: []).require_free(["speed.csv"])
    (edited := next(sets[0].folder.glob("*.csv"))).write_text("# Mine")
    with pytest.raises(InputError, match=edited.name):
        sets[0].require_free(["*.csv"])


@pytest.mark.posix
def test_convert_writes_through_a_link_and_not_over_a_read_only_file(command, tmp_path, logs):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    command("convert", "b.csv", "-o", link)
    assert link.is_symlink() and "Voltage" in target.read_text()
    assert target.stat().st_mode & 0o777 == 0o600
    target.write_text("old")
    target.chmod(0o444)
    with contextlib.ExitStack() as after:
        after.callback(target.chmod, 0o644)
        assert "read-only" in command("convert", "b.csv", "-o", link, status=2).stderr
    assert target.read_text() == "old"
