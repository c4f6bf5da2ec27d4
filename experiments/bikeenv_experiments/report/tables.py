"""Results as tables of text, and those as Markdown and LaTeX."""

import re
from dataclasses import dataclass

from bikeenv_experiments.analysis.statistics import Row, may_be_chance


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


def ranking_table(rows: list[Row], brief: bool = False) -> Table:
    """The rows of one scenario."""
    first, style = rows[0], _precision(rows)
    days = f" on {first['days']:,} recorded days" if first["days"] else ""
    columns = {
        "policy": [row["policy"] for row in rows],
        "seeds": [str(row["seeds"]) for row in rows],
        "loss": [figure(row, "loss", style, interval=False) for row in rows],
        **(
            {"cost": [figure(row, "cost", style, False) for row in rows]} if "cost" in first else {}
        ),
        "regret": [figure(row, "regret", style) for row in rows],
        "gap closed": [figure(row, "gap_closed", ".1%", not brief) for row in rows],
    }
    if not brief:
        columns |= {
            "regret IQM": [figure(row, "regret_iqm") for row in rows],
            "worst decile": [figure(row, "worst_decile", ".1f") for row in rows],
            "optimal days": [figure(row, "optimal_share", ".0%", interval=False) for row in rows],
        }
    if not brief or "cost" in first:
        columns["bikes moved"] = [figure(row, "bikes_moved", ".1f") for row in rows]
    title = f"{first['scenario']}: {first['episodes']:,} episodes{days}"
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def steps_table(rows: list[Row], learners: list[str]) -> Table | None:
    if all(row["steps_to_sdp"] is None for row in rows):
        return None
    cells = [
        [r["policy"], figure(r, "steps_to_sdp", ",.0f")] for r in rows if r["policy"] in learners
    ]
    title = f"{rows[0]['scenario']}: steps to come within 10% of the SDP's validation regret"
    return Table(title, ["policy", "steps"], cells)


def comparison_table(rows: list[Row]) -> Table:
    cells = [
        [
            row["policy"],
            row["other"],
            figure(row, "difference", "+.3f"),
            figure(row, "beats", ".1%"),
        ]
        for row in rows
    ]
    header = ["policy", "against", "difference in regret", "beats it"]
    return Table(f"{rows[0]['scenario']}: paired comparisons", header, cells, labels=2)


def overview_table(summaries: list[list[Row]]) -> Table:
    """The regret of each policy in each scenario."""
    regrets = [
        {row["policy"]: figure(row, "regret", interval=False) for row in own} for own in summaries
    ]
    policies = list(dict.fromkeys(policy for own in regrets for policy in own))
    cells = [
        [rows[0]["scenario"], *(own.get(policy, "n/a") for policy in policies)]
        for rows, own in zip(summaries, regrets, strict=True)
    ]
    return Table("Regret by scenario and policy", ["scenario", *policies], cells)


def difference_table(rows: list[Row], priced: bool) -> Table:
    """Of one scenario from another that met the same days."""
    names = ["loss", "cost"][: 1 + priced]
    cells = [
        [
            row["policy"],
            *(figure(row, f"{name}_difference", "+.2f") for name in names),
            _outcome(row, names[-1]),
        ]
        for row in rows
    ]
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
        return re.sub(r"[\\`*_\[\]<>|&$~!#]|^[=+\-@]", lambda m: f"&#{ord(m[0])};", cell)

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
        escaped = "".join(_LATEX.get(char, char) for char in cell)
        return "{}" + escaped if cell.startswith(("[", "*")) else escaped  # Not \\'s argument.

    header, *rows = (" & ".join(map(text, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{text(table.title)}}}"]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])
