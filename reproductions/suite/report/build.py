"""The `report` command."""

import base64
import glob
import os
import re
import textwrap
from pathlib import Path

import jinja2
import pandas as pd
from markdown_it import MarkdownIt
from markupsafe import Markup

from common.experiment import dependence
from common.experiment.answer import TEMPLATE, Answer, answer, gain_in_words, written
from common.experiment.destination import project_folder
from common.experiment.printing import GENERATED
from common.experiment.results import as_sentence
from common.experiment.stored import PaperResults
from common.experiment.tables import markdown_table, to_markdown
from common.experiment.verdicts import SYMBOLS
from common.support.errors import InputError
from common.support.file_sets import FileSet, beginning_with, start_of
from common.support.files import checkout_root, write_text
from reproductions.suite.benchmark import summary
from reproductions.suite.report import overview, scoreboard
from reproductions.suite.report.content import BenchmarkResults, read_results
from reproductions.suite.report.latex import FIRST_LINE, latex_table

RULE = (
    "A number matches when ours is within 25 % of it, or within 0.1 points of SOC. Outside that "
    "band it is a miss, whether our error is lower or higher. Its basis is as-printed; filled-in, "
    "where the paper is silent and we tuned nothing to its number; fitted, where we chose for "
    "closeness to it; or departed, where we went against the text. The counts leave out means of "
    "other rows. A ratio is a method's error divided by its rival's, with its 95 % interval."
)
README, PAGE, _TITLE = "README.md", "index.html", "# Which papers hold up?"
_OUR_LATEX = dict.fromkeys(("scoreboard.tex", "*-table-*.tex", "benchmark-*.tex"), FIRST_LINE)
_FIRST_SENTENCE = re.compile(r"^.*?\.(?= |$)")
_CLAIM_COLUMNS = {
    "section": "Section",
    "claim": "Claim",
    "holds": "Holds",
    "as_large": "As large as published",
    "published_ratio": "The paper's ratio",
    "evidence": "Evidence",
    "comparisons": "Comparisons",
    "basis": "Basis",
    "conditions": "Conditions",
}


def _with_bold_start(text: str) -> str:
    return _FIRST_SENTENCE.sub(r"**\g<0>**", text)


def _answers(papers: list[PaperResults], links: str = "") -> str:
    """`links` is where each paper's name leads, with {} for the name."""
    header, rows = scoreboard.answers(papers)
    for paper, row in zip(papers, rows, strict=True):
        cited = scoreboard.Cited.of(paper)
        title = f"[{cited.title}]({cited.link})" if cited.link else cited.title
        name = f"[{row[0]}]({links.format(row[0])})" if links else row[0]
        row[0] = f"**{name}**. {cited.authors}, {title}. {cited.cell}".strip()
        row[-1] = _with_bold_start(row[-1])
    return markdown_table(header, rows)


def _opening(found: Answer) -> str:
    parts = {
        "The paper reports": found.reports,
        "What we did": found.did,
        "We get": found.we_get,
        "What we found": found.found,
        "What it depends on": found.depends,
    }
    items = (f"- **{heading}:** {text}" for heading, text in parts.items() if text)
    return "".join(textwrap.fill(item, 120, subsequent_indent="  ") + "\n" for item in items)


def _claims(claims: pd.DataFrame) -> str:
    ratios = claims["published_ratio"].map(lambda ratio: ratio and f"{float(ratio):.2g}")
    claims = claims.assign(published_ratio=ratios)
    shown = [name for name in _CLAIM_COLUMNS if (claims[name] != "").any()]
    return markdown_table([_CLAIM_COLUMNS[n] for n in shown], claims[shown].to_numpy().tolist())


def _open_settings(paper: PaperResults) -> str:
    rows = dependence.swept(paper.readings)
    if rows.empty:
        return ""
    size = rows["conditions"].iloc[0]
    lead = f"Each reading changes one setting, and has {rows['seeds'].iloc[0]} seeds."
    lead += f" The networks are smaller than the paper's: {size}." if size else ""
    return f"{lead}\n\n{markdown_table(*dependence.table(paper.readings))}"


def _numbers_and_claims(paper: PaperResults) -> list[str]:
    parts = ["### Open settings\n", table] if (table := _open_settings(paper)) else []
    parts += ["### The paper's claims\n", _claims(paper.claims)]
    if len(paper.observations):
        parts += ["### Our own observations\n", _claims(paper.observations)]
    return parts + [f"### {grid.heading}\n\n{to_markdown(grid)}" for grid in paper.grids.values()]


def generated_blocks(papers: list[PaperResults]) -> dict[Path, list[str]]:
    """What belongs between each pair of markers, in the project's README and in each paper's."""
    blocks = {project_folder("README.md"): [_answers(papers, "reproductions/{}/README.md")]}
    for paper in papers:
        # Words that the committed results contradict must stop the report, not drop out of it.
        found = written(paper) if (paper.source / TEMPLATE).exists() else answer(paper)
        findings = [found.findings] * bool(found.findings)
        tables = "\n".join(_numbers_and_claims(paper))
        blocks[paper.source / "README.md"] = [_opening(found), *findings, tables]
    return blocks


def with_blocks(text: str, blocks: list[str]) -> str:
    remaining = iter(blocks)
    return GENERATED.sub(lambda found: f"{found[1]}{next(remaining)}{found[3]}", text)


def _markdown(
    papers: list[PaperResults], benchmark: BenchmarkResults | None, out: Path, plots: dict[str, str]
) -> str:
    def images(folder: Path, captions: dict[str, str]) -> list[str]:
        relative = Path(os.path.relpath(folder, out)).as_posix()
        return [
            f"![{re.sub(r'[][]', '', text)}](<{relative}/{name}>)\n"
            for name, text in captions.items()
        ]

    parts = [f"{_TITLE}\n", _answers(papers), *images(out, plots)]
    parts += [markdown_table(*scoreboard.counts(papers)), f"{RULE}\n"]
    for paper in papers:
        parts += [f"## {paper.name}: {paper.record['title']}\n", f"{paper.record['citation']}.\n"]
        if paper.stamp:
            parts.append(f"**{as_sentence(paper.stamp)}**\n")
        if (found := answer(paper)).findings:
            parts += ["### Findings\n", found.findings]
        if found.depends:
            parts += ["### What it depends on\n", f"{found.depends}\n"]
        parts += _numbers_and_claims(paper)
        parts += [f"### {heading}\n\n{text}\n" for heading, text in paper.prose.items()]
        parts += ["### Figures\n", *images(paper.folder, paper.record["figures"])]
    if benchmark:
        parts.append(summary.as_markdown(benchmark.summaries, "##", benchmark.opening))
        parts += images(benchmark.folder, benchmark.record["figures"])
    return "\n".join(parts)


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
    templates.filters["markdown"] = lambda text: Markup(renderer.render(text))
    return templates.get_template("index.html.jinja").render(
        papers=papers,
        benchmark=benchmark,
        out=out,
        plots=plots,
        embedded=_embedded,
        symbols=SYMBOLS,
        rule=RULE,
        answers=scoreboard.answers(papers),
        counts=scoreboard.counts(papers),
        findings=lambda paper: answer(paper).findings,
        depends=lambda paper: answer(paper).depends,
        open_settings=_open_settings,
        cited=scoreboard.Cited.of,
        as_sentence=as_sentence,
        gain_in_words=gain_in_words,
        first_sentence=lambda text: "".join(_FIRST_SENTENCE.findall(text)),
    )


def _file_name(heading: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", heading.lower().replace("'", ""))


def _latex(papers: list[PaperResults], benchmark: BenchmarkResults | None) -> dict[str, str]:
    counts = scoreboard.counts(papers)
    tables = {"scoreboard": latex_table("Verdicts for each paper", *counts, [RULE])}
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
    if start_of(folder / README).startswith(_TITLE):
        text = (folder / README).read_text(encoding="utf-8", errors="replace")
        found += [README, *(name for name in (overview.GAINS, overview.ERRORS) if name in text)]
    return found


def write_report(results: Path | None, out: Path | None, latex: bool) -> list[Path]:
    """Returns what it wrote. For the checkout's own results, that includes the READMEs' tables."""
    own = results is None and out is None and checkout_root() is not None
    results = results or project_folder("results")
    out = out or results
    papers, benchmark = read_results(results)
    pages = FileSet(out, README, _earlier_report)
    pages.require_free([PAGE, overview.GAINS, overview.ERRORS])
    tables = {f"{name}.tex": t for name, t in _latex(papers, benchmark).items()} if latex else {}
    latex_files = FileSet(out / "latex", "scoreboard.tex", beginning_with(_OUR_LATEX))
    if latex:
        latex_files.require_free(map(glob.escape, tables))
    readmes = generated_blocks(papers) if own else {}
    with pages.replaced() as staging:
        plots = overview.draw(papers, staging)
        write_text(staging / README, _markdown(papers, benchmark, out, plots))
        write_text(staging / PAGE, _html(papers, benchmark, staging, plots))
    if latex:
        with latex_files.replaced() as staging:
            for name, text in tables.items():
                write_text(staging / name, text)
    for path, blocks in readmes.items():
        text = path.read_text(encoding="utf-8")
        if (filled := with_blocks(text, blocks)) != text:
            write_text(path, filled)
    written = [out / name for name in (*plots, README, PAGE)]
    return [*written, *(latex_files.folder / name for name in tables), *readmes]
