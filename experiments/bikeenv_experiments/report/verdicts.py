"""A result in words. A learner's defeat is told as plainly as its win."""

from collections import Counter

from bikeenv_experiments.analysis.statistics import Group, Record, Row, may_be_chance


def verdict(group: Group, rows: list[Row], pairs: list[Row]) -> str:
    opening = _against_the_oracle if group.first.kind.exact else _without_an_oracle
    return " ".join(opening(group, rows) + _contest(group, pairs))


def _without_an_oracle(group: Group, rows: list[Row]) -> list[str]:
    words = [
        f"{row['policy']} knows the day in advance, and has a cost of {row['cost']:.2f}."
        for row in rows
        if group.knows_the_day(row["policy"])
    ]
    for best in [row for row in rows if not group.knows_the_day(row["policy"])][:1]:
        among = "Of the others, " * bool(words)
        words.append(f"{among}{best['policy']} does best, with a cost of {best['cost']:.2f}.")
        if best["cost_saved"] is not None:
            words.append(f"That saves {best['cost_saved']:.1%} of the cost of doing nothing.")
    return words


def _against_the_oracle(group: Group, rows: list[Row]) -> list[str]:
    first, rivals = rows[0], [row for row in rows if not group.is_oracle(row["policy"])]
    paid = f", and has a cost of {first['optimal_cost']:.2f}" if group.priced else ""
    words = [f"The oracle loses {first['optimal_loss']:.2f} requests in an episode{paid}."]
    if not rivals:
        return words
    best = rivals[0]
    words.append(
        f"Of the others, {best['policy']} does best, with a regret of {best['regret']:.2f}."
    )
    if best["gap_closed"] is None:
        words.append("Doing nothing is optimal here.")
    else:
        words.append(
            f"That closes {best['gap_closed']:.1%} of the gap from doing nothing to the oracle."
        )
    return words


def _contest(group: Group, pairs: list[Row]) -> list[str]:
    learner, planner = next(filter(group.learns, group.scores), None), group.best_planner
    for pair in pairs:
        if {pair["policy"], pair["other"]} == {learner, planner}:
            won, gap = pair["policy"] == learner, abs(pair["difference"])
            if may_be_chance(pair, "difference"):
                outcome = (
                    f"is {gap:.3f} {'ahead of' if won else 'behind'} {planner}, which may be chance"
                )
            else:
                outcome = f"{'beats' if won else 'loses to'} {planner} by {gap:.3f}"
            return [f"The best learner, {learner}, {outcome}."]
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
        for (policy, method), own in where.items()
        for places in [", ".join(dict.fromkeys(own))]
    ]
