"""The `report` command."""

import base64
import glob
import os
import re
from pathlib import Path
from urllib.parse import quote

import jinja2
from markdown_it import MarkdownIt
from markupsafe import Markup

from common.experiment.answer import answer
from common.experiment.destination import project_folder
from common.experiment.printing import GENERATED
from common.experiment.results import as_sentence
from common.experiment.stored import PaperResults
from common.experiment.tables import markdown_table
from common.support.errors import InputError
from common.support.file_sets import FileSet, beginning_with, start_of
from common.support.files import checkout_root, write_text
from reproductions.suite.report import overview, pages, scoreboard
from reproductions.suite.report.content import BenchmarkResults, read_results
from reproductions.suite.report.latex import FIRST_LINE, latex_table

README, PAGE = "README.md", "index.html"
_OUR_LATEX = dict.fromkeys(("scoreboard.tex", "*-table-*.tex", "benchmark-*.tex"), FIRST_LINE)
# The web page must work wherever it is copied, so these become plain text there.
_LINK_TO_A_FILE = re.compile(r"(?<!\\)\[([^]]*)\]\((?!https?:|#)[^)]*\)")


def with_blocks(text: str, blocks: list[str]) -> str:
    remaining = iter(blocks)
    return GENERATED.sub(lambda found: f"{found[1]}{next(remaining, '')}{found[3]}", text)


def _choices_and_errata(paper: PaperResults) -> dict[str, str]:
    """The sections of the paper's README that hold for any run."""
    readme = (paper.source / README).read_text(encoding="utf-8")
    return dict(re.findall(r"^## (Choices|Errata)\n(.*?)(?=^## |\Z)", readme, re.M | re.S))


def _embedded(folder: Path, name: str) -> str:
    path = folder / Path(name).name
    if not path.is_file():
        raise InputError(f"{path} does not exist. Run the command that wrote {folder} again.")
    return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"


def _html(
    papers: list[PaperResults], benchmark: BenchmarkResults | None, out: Path, plots: dict[str, str]
) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    renderer = MarkdownIt("js-default")  # Raw HTML in the text is escaped.

    def as_html(text: str) -> Markup:
        text = re.sub("^## ", "### ", _LINK_TO_A_FILE.sub(r"\1", text), flags=re.M)
        return Markup(renderer.render(re.sub(r"(?<=\d) (?=[%●▼▲])", "\N{NO-BREAK SPACE}", text)))

    templates.filters["markdown"] = as_html
    names = [f"**[{p.name}](#{p.name})**: {p.record['title']}" for p in papers]
    return templates.get_template("index.html.jinja").render(
        papers=papers,
        benchmark=benchmark,
        out=out,
        plots=plots,
        embedded=_embedded,
        answers=markdown_table(*scoreboard.answers(papers, names)),
        counts=f"{pages.COUNTS}\n\n{markdown_table(*scoreboard.counts(papers))}",
        answer=answer,
        evidence=pages.evidence,
        prose=_choices_and_errata,
        as_sentence=as_sentence,
    )


def _file_name(heading: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", heading.lower().replace("'", ""))


def _latex(papers: list[PaperResults], benchmark: BenchmarkResults | None) -> dict[str, str]:
    counts = scoreboard.counts(papers)
    tables = {"scoreboard": latex_table("Verdicts for each paper", *counts, [pages.COUNTS])}
    for paper in papers:
        stamp = [as_sentence(paper.stamp)] if paper.stamp else []
        for number, grid in paper.grids.items():
            caption, notes = f"{paper.name}, {grid.heading}", stamp + grid.footnotes
            tables[f"{paper.name}-table-{Path(number).name}"] = latex_table(
                caption, *grid.flat(), notes
            )
    for s in benchmark.summaries if benchmark else ():
        tables[f"benchmark-{_file_name(s.heading)}"] = latex_table(
            s.heading, s.header, s.rows, [s.note], is_wide=True
        )
    return tables


def _earlier_report(folder: Path) -> list[str]:
    """The plots are ours if our README shows them."""
    found = [PAGE] if "<title>soc-repro: which papers" in start_of(folder / PAGE) else []
    if start_of(folder / README).startswith(pages.TITLE):
        text = (folder / README).read_text(encoding="utf-8", errors="replace")
        found += [README, *(name for name in (overview.GAINS, overview.ERRORS) if name in text)]
    return found


def write_report(results: Path | None, out: Path | None, latex: bool) -> list[Path]:
    """Returns what it wrote. For the checkout's own results, that includes the READMEs' tables."""
    own = results is None and out is None and checkout_root() is not None
    results = results or project_folder("results")
    out = out or results
    papers, benchmark = read_results(results)
    report = FileSet(out, README, _earlier_report)
    report.require_free([PAGE, overview.GAINS, overview.ERRORS])
    # The project's own pages are tracked, which shows any edit.
    of_papers = {
        paper: FileSet(
            out / paper.name, README, beginning_with({README: f"# {paper.name}: all"}), not own
        )
        for paper in papers
    }
    for files in of_papers.values():
        files.require_free()
    tables = {f"{name}.tex": t for name, t in _latex(papers, benchmark).items()} if latex else {}
    latex_files = FileSet(out / "latex", "scoreboard.tex", beginning_with(_OUR_LATEX))
    if latex:
        latex_files.require_free(map(glob.escape, tables))
    readmes = pages.generated_blocks(papers) if own else {}

    def way(to: Path, start: Path) -> str:
        return quote(Path(os.path.relpath(to, start)).as_posix())

    with report.replaced() as staging:
        plots = overview.draw(papers, staging)
        text = pages.overview(papers, way(results, out), plots)
        if benchmark:
            text += f"The benchmark has [its own page]({way(benchmark.folder / README, out)}).\n"
        write_text(staging / README, text)
        write_text(staging / PAGE, _html(papers, benchmark, staging, plots))
    for paper, files in of_papers.items():
        with files.replaced() as staging:
            write_text(staging / README, pages.paper_page(paper, way(paper.folder, files.folder)))
    if latex:
        with latex_files.replaced() as staging:
            for name, text in tables.items():
                write_text(staging / name, text)
    for path, blocks in readmes.items():
        text = path.read_text(encoding="utf-8")
        if (filled := with_blocks(text, blocks)) != text:
            write_text(path, filled)
    written = [out / name for name in (*plots, README, PAGE)]
    written += [files.folder / README for files in of_papers.values()]
    return [*written, *(latex_files.folder / name for name in tables), *readmes]
