"""A result in words. A learner's defeat is told as plainly as its win."""

from collections import Counter

from bikeenv_experiments.analysis.statistics import Group, Record, Row, may_be_chance


def verdict(group: Group, rows: list[Row], pairs: list[Row]) -> str:
    if not group.subject or not group.records[group.subject][0][0].is_subject:
        learner = next(filter(group.learns, group.scores), None)
        contest = _contest(pairs, learner, group.best_planner, f"The best learner, {learner},")
        return " ".join(_opening(group, rows) + contest)
    (subject_row,) = (row for row in rows if row["policy"] == group.subject)
    rival = next((policy for policy in group.planners if policy != group.subject), None)
    words = [f"{group.subject} has a {group.measure} of {subject_row[group.measure]:.2f}."]
    words += _share(subject_row) + _contest(pairs, group.subject, rival, "It")
    return " ".join(words + ([_optimum(group, subject_row)] if group.first.kind.exact else []))


def _share(row: Row) -> list[str]:
    if row.get("cost_saved") is not None:
        return [f"That saves {row['cost_saved']:.1%} of the cost of doing nothing."]
    if row.get("gap_closed") is not None:
        return [f"That closes {row['gap_closed']:.1%} of the gap from doing nothing to the oracle."]
    return ["Doing nothing is optimal here."] * ("gap_closed" in row)


def _optimum(group: Group, row: Row) -> str:
    paid = f", and has a cost of {row['optimal_cost']:.2f}" if group.priced else ""
    return f"The oracle loses {row['optimal_loss']:.2f} requests in an episode{paid}."


def _opening(group: Group, rows: list[Row]) -> list[str]:
    """Those that know the day, and then the best of the others."""
    if group.first.kind.exact:
        words, knows, measure = [_optimum(group, rows[0])], group.is_oracle, "regret"
    else:
        knows, measure = group.knows_the_day, "cost"
        words = [
            f"{row['policy']} knows the day in advance, and has a cost of {row['cost']:.2f}."
            for row in rows
            if knows(row["policy"])
        ]
    if best := next((row for row in rows if not knows(row["policy"])), None):
        among = "Of the others, " * bool(words)
        words.append(f"{among}{best['policy']} does best, with a {measure} of {best[measure]:.2f}.")
        words += _share(best)
    return words


def _contest(pairs: list[Row], policy: str | None, planner: str | None, called: str) -> list[str]:
    for pair in pairs:
        if {pair["policy"], pair["other"]} == {policy, planner}:
            won, gap = pair["policy"] == policy, abs(pair["difference"])
            if may_be_chance(pair, "difference"):
                side = "ahead of" if won else "behind"
                return [f"{called} is {gap:.3f} {side} {planner}, which may be chance."]
            return [f"{called} {'beats' if won else 'loses to'} {planner} by {gap:.3f}."]
    return []


def methods(records: list[Record]) -> list[str]:
    """How each policy was trained or tuned. A setting that was tuned may differ by scenario."""
    where: dict[tuple[str, str], list[str]] = {}
    for record in records:
        if method := record.measured.get("method"):
            place = record.measured.get("fold") or record.measured["scenario"]
            where.setdefault((record.policy, method), []).append(place)
    ways = Counter(policy for policy, _ in where)
    return [
        f"{policy} {method}{f' ({places})' * (ways[policy] > 1)}."
        for (policy, method), scenarios in where.items()
        for places in [", ".join(dict.fromkeys(scenarios))]
    ]
