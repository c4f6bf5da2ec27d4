"""report.html, and the tables and figures that go beside it."""

import base64
import json
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from bikeenv.episodes.figures import figure_bytes
from bikeenv.inputs.files import spreadsheet_text
from bikeenv_experiments.analysis.results import Results, analysis_of
from bikeenv_experiments.analysis.statistics import Group, Row
from bikeenv_experiments.jobs.bundles import Files
from bikeenv_experiments.jobs.experiment import Slugs
from bikeenv_experiments.report import figures, tables

SUMMARY_VERSION = 1
MAX_PLOTTED_SCENARIOS = 24


def report_files(results: Results) -> Files:
    """By their paths in a run folder. The page comes last."""
    analysis = analysis_of(results)
    inert = pl.col("scenario", "policy").map_batches(_as_text)
    files: Files = {"episodes.csv": results.episodes.with_columns(inert).write_csv().encode()}
    sections, listed, slugs = [], [], Slugs()
    parts = zip(analysis.groups, analysis.summaries, analysis.comparisons, strict=True)
    for i, (group, rows, pairs) in enumerate(parts):
        slug, plots = slugs.new(group.scenario), []
        for plot in figures.plots(group, rows) if i <= MAX_PLOTTED_SCENARIOS else ():
            for kind in ("png", "svg"):
                files[f"figures/{slug}-{plot.key}.{kind}"] = figure_bytes(plot.figure, kind)
            image = base64.b64encode(files[f"figures/{slug}-{plot.key}.svg"]).decode()
            plots.append({"title": plot.title, "caption": plot.caption, "image": image})
        learners = [policy for policy, seeds in group.records.items() if seeds[0][0].curve]
        section: dict[str, Any] = {
            "ranking": tables.ranking_table(rows),
            "steps": tables.steps_table(rows, learners),
            "pairs": tables.comparison_table(pairs) if pairs else None,
        }
        listed += [table for table in (section["ranking"], section["steps"]) if table]
        verdict = _verdict(group, rows, pairs, learners)
        sections.append(section | {"name": group.scenario, "verdict": verdict, "plots": plots})
    summary = {
        "version": SUMMARY_VERSION,
        "name": results.name,
        "unfinished": results.unfinished,
        "results": [row for rows in analysis.summaries for row in rows],
        "comparisons": [row for rows in analysis.comparisons for row in rows],
    }
    template = jinja2.Template(
        Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    texts = {
        "summary.json": json.dumps(summary, indent=1, allow_nan=False) + "\n",
        "table.md": "\n".join(map(tables.markdown, listed)),
        "table.tex": "\n".join(map(tables.latex, listed)),
        "report.html": template.render(
            results=results,
            sections=sections,
            software=list({json.dumps(entry): entry for entry in analysis.software}.values()),
            splits=sorted({record.measured["split"] for record in analysis.records}),
            max_policies=figures.MAX_POLICIES,
        ),
    }
    return files | {name: text.encode() for name, text in texts.items()}


def _as_text(names: pl.Series) -> pl.Series:
    return names.replace({name: spreadsheet_text(name) for name in names.unique()})


def _verdict(group: Group, rows: list[Row], pairs: list[Row], learners: list[str]) -> str:
    """The outcome in words. A learner's defeat is told as plainly as its win."""
    rivals = [row for row in rows if not group.is_oracle(row["policy"])]
    words = [f"The oracle loses {rows[0]['optimal_loss']:.2f} requests per episode."]
    if not rivals:
        return words[0]
    best = rivals[0]
    words.append(f"Of the others, {best['policy']} does best: {best['regret']:.2f} more")
    if best["gap_closed"] is None:
        words[-1] += ". Doing nothing is optimal here."
    else:
        words[-1] += f", which closes {best['gap_closed']:.1%} of the gap from doing nothing."
    for pair in pairs:
        if (pair["policy"] in learners) != (pair["other"] in learners):
            won = pair["policy"] in learners
            learner, fixed = (pair[key] for key in ("policy", "other")[:: 1 if won else -1])
            if pair["difference_high"] is not None and pair["difference_high"] < 0:
                outcome = f"{'beats' if won else 'loses to'} {fixed} by {-pair['difference']:.3f}"
            else:
                side = "ahead of" if won else "behind"
                outcome = f"is {abs(pair['difference']):.3f} {side} {fixed}, which may be chance"
            return " ".join([*words, f"The best learner, {learner}, {outcome}."])
    return " ".join(words)
