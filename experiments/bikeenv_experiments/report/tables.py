"""Results as tables of text, and those as Markdown and LaTeX."""

import re
from dataclasses import dataclass

from bikeenv.episodes.wording import printable
from bikeenv_experiments.analysis.statistics import Row, may_be_chance, measure_of


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are names, and the others figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1


def figure(row: Row, name: str, style: str = ".2f", interval: bool = True) -> str:
    value, low, high = (row.get(name + suffix) for suffix in ("", "_low", "_high"))
    if value is None:
        return "n/a"
    if not interval or low is None or low == high:
        return f"{value:{style}}"
    return f"{value:{style}} [{low:{style}}, {high:{style}}]"


def _precision(rows: list[Row]) -> str:
    """Enough decimals to tell close policies apart, where the episodes are many enough."""
    return ".3f" if rows[0]["episodes"] >= 10_000 else ".2f"


def _figures(row: Row, style: str, brief: bool) -> dict[str, tuple[str, str, bool]]:
    """By heading: a figure's name and style, and whether its interval is shown."""
    figures = {
        "loss": ("loss", style, False),
        "cost": ("cost", style, measure_of(row) == "cost"),
        "regret": ("regret", style, True),
        "loading regret": ("loading_regret", style, not brief),
        "gap closed": ("gap_closed", ".1%", not brief),
        "cost saved": ("cost_saved", ".1%", not brief),
    }
    if "lost_per_day" in row:  # An episode may have several days.
        figures = {
            "lost a day": ("lost_per_day", style, True),
            "stockouts": ("stockouts_per_day", ".1f", False),
            "surplus": ("surplus_per_day", ".1f", False),
            "trips served": ("served_share", ".1%", False),
            "bikes moved": ("bikes_moved_per_day", ".0f", False),
            "minutes driven": ("minutes_driven_per_day", ".0f", False),
        }
        return figures | {"cost of an episode": ("cost", ".1f", not brief)}
    if not brief:
        figures |= {
            "regret IQM": ("regret_iqm", ".2f", True),
            "worst decile": ("worst_decile", ".1f", True),
            "optimal days": ("optimal_share", ".0%", False),
        }
    if not brief or "cost" in row:
        figures["bikes moved"] = ("bikes_moved", ".1f", False)
    return {heading: shown for heading, shown in figures.items() if shown[0] in row}


def ranking_table(rows: list[Row], brief: bool = False) -> Table:
    """The rows of one scenario."""
    first, style = rows[0], _precision(rows)
    days = f" on {first['days']:,} recorded days" if first["days"] else ""
    columns = {name: [str(row[name]) for row in rows] for name in ("policy", "seeds")}
    for heading, (name, shown, interval) in _figures(first, style, brief).items():
        columns[heading] = [figure(row, name, shown, interval) for row in rows]
    title = f"{first['scenario']}: {first['episodes']:,} episodes{days}"
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def steps_table(rows: list[Row], learners: list[str]) -> Table | None:
    if all(row.get("steps_to_sdp") is None for row in rows):
        return None
    cells = [
        [r["policy"], figure(r, "steps_to_sdp", ",.0f")] for r in rows if r["policy"] in learners
    ]
    title = f"{rows[0]['scenario']}: steps to come within 10% of the SDP's validation regret"
    return Table(title, ["policy", "steps"], cells)


def comparison_table(rows: list[Row], measure: str) -> Table:
    cells = [
        [r["policy"], r["other"], figure(r, "difference", "+.3f"), figure(r, "beats", ".1%")]
        for r in rows
    ]
    header = ["policy", "against", f"difference in {measure}", "beats it"]
    return Table(f"{rows[0]['scenario']}: paired comparisons", header, cells, labels=2)


def overview_table(summaries: list[list[Row]]) -> Table:
    """What each policy is ranked by in each scenario."""
    scores = [
        {row["policy"]: figure(row, measure_of(row), interval=False) for row in rows}
        for rows in summaries
    ]
    policies = list(dict.fromkeys(policy for by_policy in scores for policy in by_policy))
    cells = [
        [rows[0]["scenario"], *(by_policy.get(policy, "n/a") for policy in policies)]
        for rows, by_policy in zip(summaries, scores, strict=True)
    ]
    measures = " or ".join(dict.fromkeys(measure_of(rows[0]) for rows in summaries)).capitalize()
    return Table(f"{measures} by scenario and policy", ["scenario", *policies], cells)


def difference_table(rows: list[Row], priced: bool) -> Table:
    """Of one scenario from another that met the same days."""
    names = ["loss", "cost"][: 1 + priced]
    cells = []
    for row in rows:
        differences = (figure(row, f"{name}_difference", "+.2f") for name in names)
        cells.append([row["policy"], *differences, _outcome(row, names[-1])])
    title = f"{rows[0]['scenario']} minus {rows[0]['other']}, on the same days"
    return Table(title, ["policy", *(f"difference in {name}" for name in names), "verdict"], cells)


def _outcome(row: Row, name: str) -> str:
    value, *ends = (row[f"{name}_difference{end}"] for end in ("", "_low", "_high"))
    if value == 0 and not any(ends):
        return "the same"
    if may_be_chance(row, f"{name}_difference"):
        return "may be chance"
    return f"{'lower' if value < 0 else 'higher'} {name}"


def markdown(table: Table) -> str:
    def text(cell: str) -> str:
        # Entities stay inert in every renderer; a leading = would be live when pasted in a sheet.
        return re.sub(r"[\\`*_\[\]<>|&$~!#]|^[=+\-@]", lambda m: f"&#{ord(m[0])};", printable(cell))

    rule = [":--"] * table.labels + ["--:"] * (len(table.header) - table.labels)
    rows = [[*map(text, row[: table.labels]), *row[table.labels :]] for row in table.rows]
    lines = [f"| {' | '.join(row)} |" for row in (map(text, table.header), rule, *rows)]
    return "\n".join([f"**{text(table.title)}**", "", *lines, ""])


_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def latex(table: Table) -> str:
    """Needs the booktabs package."""

    def text(cell: str) -> str:
        escaped = "".join(_LATEX.get(char, char) for char in printable(cell))
        return "{}" + escaped if cell.startswith(("[", "*")) else escaped  # Not \\'s argument.

    header, *rows = (" & ".join(map(text, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{text(table.title)}}}"]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])
