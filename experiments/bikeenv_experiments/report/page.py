"""report.html, and the tables and figures that go beside it."""

import base64
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from bikeenv.episodes.figures import figure_bytes
from bikeenv.inputs.files import spreadsheet_text
from bikeenv_experiments.analysis.results import Results, analysis_of
from bikeenv_experiments.jobs.bundles import Files
from bikeenv_experiments.jobs.slugs import Slugs
from bikeenv_experiments.report import figures, overview, styles, tables, verdicts

SUMMARY_VERSION = 1
MAX_PLOTTED_SCENARIOS = 24


def report_files(results: Results) -> Files:
    """By their paths in a run folder. The page comes last."""
    analysis = analysis_of(results)
    inert = pl.col("scenario", "policy").map_batches(_as_text)
    files: Files = {"episodes.csv": results.episodes.with_columns(inert).write_csv().encode()}
    sections, listed, slugs = [], [], Slugs()
    colours = styles.policy_colours(analysis.records)

    def drawn(plots: Iterable[styles.Plot], prefix: str) -> list[dict[str, str]]:
        shown = []
        for plot in plots:
            for kind in ("png", "svg"):
                files[f"figures/{prefix}{plot.key}.{kind}"] = figure_bytes(plot.figure, kind)
            image = base64.b64encode(files[f"figures/{prefix}{plot.key}.svg"]).decode()
            shown.append({"title": plot.title, "caption": plot.caption, "image": image})
        return shown

    parts = zip(analysis.groups, analysis.summaries, analysis.comparisons, strict=True)
    for i, (group, rows, pairs) in enumerate(parts):
        plots = figures.plots(group, rows, pairs, colours) if i <= MAX_PLOTTED_SCENARIOS else ()
        trained = [policy for policy, seeds in group.records.items() if seeds[0][0].curve]
        section: dict[str, Any] = {
            "name": group.scenario,
            "about": group.only_scenario.measured.get("about", "") if group.only_scenario else "",
            "verdict": verdicts.verdict(group, rows, pairs),
            "ranking": tables.ranking_table(rows),
            "steps": tables.steps_table(rows, trained),
            "pairs": tables.comparison_table(pairs, group.measure) if pairs else None,
            "plots": drawn(plots, f"{slugs.new(group.scenario)}-"),
        }
        listed += [table for table in (section["ranking"], section["steps"]) if table]
        sections.append(section)
    paired = analysis.scenario_differences
    differences = [tables.difference_table(rows, analysis.priced) for rows in paired]
    summary = {
        "version": SUMMARY_VERSION,
        "name": results.name,
        "unfinished": results.unfinished,
        "results": [row for rows in analysis.summaries for row in rows],
        "comparisons": [row for rows in analysis.comparisons for row in rows],
        **({"scenario_differences": [row for rows in paired for row in rows]} if paired else {}),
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
            overview=tables.overview_table(analysis.summaries) if len(sections) > 1 else None,
            overview_plots=drawn(overview.plots(analysis, colours), ""),
            differences=differences,
            methods=verdicts.methods(analysis.records),
            priced=analysis.priced,
            daily=any("lost_per_day" in record.extra_columns for record in analysis.records),
            measures={group.measure for group in analysis.groups},
            weekly=any(record.measured.get("resample") == "week" for record in analysis.records),
            software=list({json.dumps(entry): entry for entry in analysis.software}.values()),
            splits=sorted({record.measured["split"] for record in analysis.records}),
            max_policies=figures.MAX_POLICIES,
        ),
    }
    return files | {name: text.encode() for name, text in texts.items()}


def _as_text(names: pl.Series) -> pl.Series:
    return names.replace({name: spreadsheet_text(name) for name in names.unique()})
