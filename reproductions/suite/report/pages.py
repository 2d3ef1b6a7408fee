"""The Markdown of the READMEs, and of each paper's page in `results/`."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from common.experiment import sweep_report
from common.experiment.answer import TEMPLATE, answer, written
from common.experiment.claims import ANSWERS
from common.experiment.destination import project_folder
from common.experiment.findings import OPEN_SETTINGS
from common.experiment.results import as_sentence
from common.experiment.stored import PaperResults
from common.experiment.tables import markdown_table, to_markdown
from common.experiment.verdicts import LEGEND
from reproductions.suite.report import scoreboard

TITLE = "# Which papers hold up?"
COUNTS = f"The published numbers and claims, counted. {LEGEND} Means of other numbers are left out."
_RATIO = (
    "A ratio is a method's error divided by the baseline's, so below 1 the method is better. "
    "Its 95 % confidence interval stands in brackets."
)
_CLAIM_COLUMNS = {
    "section": "Section",
    "claim": "Claim",
    "holds": "Holds?",
    "as_large": "By as much as published?",
    "published_ratio": "The paper's ratio",
    "evidence": "Our result",
    "conditions": "Limits",
}
_NO_BRACKETS = str.maketrans("[]", "()")
_BASES = {"fitted": "a choice made with a test result known", "departed": "departs from the text"}
# The paper and the table on the first screen of the project's README.
_SHOWN = "li2023", "2"


def _claims(claims: pd.DataFrame) -> str:
    limits = zip(claims["conditions"], claims["basis"].map(_BASES).fillna(""), strict=True)
    claims = claims.assign(
        published_ratio=claims["published_ratio"].map(lambda r: r and f"{float(r):.2g}"),
        conditions=["; ".join(filter(None, each)) for each in limits],
        **{name: claims[name].replace(ANSWERS) for name in ("holds", "as_large")},
    )
    shown = [name for name in _CLAIM_COLUMNS if (claims[name] != "").any()]
    as_text = claims[shown].replace(r"([][\\`*_])", r"\\\1", regex=True)
    return markdown_table([_CLAIM_COLUMNS[name] for name in shown], as_text.to_numpy().tolist())


def evidence(paper: PaperResults, level: str = "##") -> str:
    """Its claims, and the sweep of its open settings."""
    parts = []
    if len(paper.claims):
        parts += [f"{level} The paper's claims\n", f"{_RATIO}\n", _claims(paper.claims)]
    if len(paper.observations):
        parts += [f"{level} Our own observations\n", _claims(paper.observations)]
    if len(rows := sweep_report.swept(paper.tried)):
        ours = rows.iloc[0]
        size = f" The networks are smaller than the paper's: {ours['conditions']}."
        parts += [
            f"{level} {OPEN_SETTINGS}\n",
            f"Each row changes one setting, and has {ours['seeds']} seeds. `settings.py` and "
            f"`--help` explain the settings. The RMSE is that of {ours['scored_on']}."
            f"{size * bool(ours['conditions'])} {LEGEND}\n",
            markdown_table(*sweep_report.table(paper.tried)),
        ]
    return "\n".join(parts)


def images(folder: str, captions: Mapping[str, str]) -> list[str]:
    return [f"![{t.translate(_NO_BRACKETS)}](<{folder}/{name}>)\n" for name, t in captions.items()]


def table_links(paper: PaperResults, folder: str) -> str:
    layouts = paper.layouts.values()
    return ", ".join(f"[{layout.name}]({folder}/{layout.file})" for layout in layouts)


def paper_page(paper: PaperResults, folder: str) -> str:
    """`folder` leads from the page to the paper's results."""
    found = answer(paper)
    parts = [f"# {paper.name}: all results\n", f"{paper.record['citation']}.\n"]
    parts += [f"**{as_sentence(paper.stamp)}**\n"] if paper.stamp else []
    parts += [f"Ours beside the paper's numbers: {table_links(paper, folder)}.\n"]
    parts += ["## Further findings\n", found.details] if found.details else []
    parts += [
        evidence(paper),
        f"[sensitivity.csv](<{folder}/sensitivity.csv>) has every variant that we tried.\n",
    ]
    return "\n".join([*parts, "## Figures\n", *images(folder, paper.record["figures"])])


def overview(papers: list[PaperResults], results: str, plots: Mapping[str, str]) -> str:
    """`results` leads from the page to the folder of all results."""
    names = [
        f"**[{p.name}]({p.name}/README.md)**. {p.record['citation']}. "
        + table_links(p, f"{results}/{p.name}")
        for p in papers
    ]
    parts = [f"{TITLE}\n", markdown_table(*scoreboard.answers(papers, names)), *images(".", plots)]
    parts += [f"{COUNTS}\n", markdown_table(*scoreboard.counts(papers))]
    return "\n".join([*parts, "[index.html](index.html) has everything on one page.\n"])


def generated_blocks(papers: list[PaperResults]) -> dict[Path, list[str]]:
    """What belongs between each pair of markers, in the project's README and in each paper's."""
    blocks = {}
    for paper in papers:
        # Words that the committed results contradict must stop the report, not drop out of it.
        if (paper.source / TEMPLATE).exists():
            own = [written(paper).readme]
        else:
            opening = "- **The paper reports:** {}\n- **We get:** {} {}\n".format(*answer(paper))
            tables = (f"### {g.heading}\n\n{to_markdown(g)}" for g in paper.grids.values())
            own = [opening, "\n".join([*tables, evidence(paper, "###")])]
        blocks[paper.source / "README.md"] = own
    names = [
        f"**[{p.name}](reproductions/{p.name}/README.md)**: {p.record['title']}. "
        + table_links(p, f"results/{p.name}")
        for p in papers
    ]
    grids = [paper.grids[_SHOWN[1]] for paper in papers if paper.name == _SHOWN[0]]
    shown = "".join(f"**{_SHOWN[0]}, {grid.heading}**\n\n{to_markdown(grid)}" for grid in grids)
    return blocks | {
        project_folder("README.md"): [shown, markdown_table(*scoreboard.answers(papers, names))]
    }
