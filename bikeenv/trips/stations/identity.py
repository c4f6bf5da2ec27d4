"""Telling stations apart, and joining them, by when their ids and names were in use."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from itertools import combinations

import numpy as np

from bikeenv.kernels.compiling import Ints
from bikeenv.trips.text.names import name_words, respelled

Spelling = tuple[str, str]
"""A station's id and name as one row gives them. Either may be empty."""
Uses = Mapping[Spelling, Mapping[int, Ints]]
"""For each spelling and each column that has it, the start times of its trips, in seconds."""
FindUses = Callable[[Collection[Spelling]], Uses]

_DAY = 86_400
# Past this, an id or name is a placeholder such as "street", and says nothing about identity.
_MAX_SHARERS = 30


def group_spellings(keys: Mapping[Spelling, str], find_uses: FindUses) -> list[list[Spelling]]:
    """The stations behind spellings that have both an id and a name. `keys` has their ids' keys."""
    by_id, by_name = defaultdict(list), defaultdict(list)
    for spelling, key in keys.items():
        by_id[key].append(spelling)
        by_name[name_words(spelling[1]) or spelling[1]].append(spelling)
    groups = {spelling: [spelling] for spelling in keys}
    shared = [sharers for sharers in (*by_id.values(), *by_name.values()) if len(sharers) > 1]
    uses = find_uses({spelling for sharers in shared for spelling in sharers}) if shared else {}

    def join(
        sharers: Collection[list[Spelling]], test: Callable[[Spelling, Spelling], bool]
    ) -> None:
        for spellings in (s for s in sharers if len(s) <= _MAX_SHARERS):
            for one, other in combinations(spellings, 2):
                if groups[one] is not groups[other] and test(one, other):
                    both = groups[one] + groups[other]
                    groups.update(dict.fromkeys(both, both))

    def times(spelling: Spelling, column: int | None = None) -> Ints:
        columns = (uses.get(member, {}) for member in groups[spelling])
        parts = [t for texts in columns for at, t in texts.items() if column in (None, at)]
        return np.concatenate([*parts, np.empty(0, np.int64)])

    def side_by_side(one: Spelling, other: Spelling) -> bool:
        # Within one column, since two exports of the same days may name a station differently.
        ours, theirs = ({at for m in groups[s] for at in uses.get(m, {})} for s in (one, other))
        pairs = [(times(one, at), times(other, at)) for at in ours & theirs]
        return _on_the_same_days(pairs, times(one), times(other))

    join(by_id.values(), lambda one, other: respelled(one[1], other[1]))
    # Names come before ids here, since a new numbering may hand the old ids to other stations.
    join(by_name.values(), lambda one, other: _in_turn(times(one), times(other)))
    join(by_id.values(), lambda one, other: not side_by_side(one, other))
    return list({id(group): group for group in groups.values()}.values())


def _in_turn(one: Ints, other: Ints) -> bool:
    """Whether one takes over from the other, but for the long rentals at the change."""
    if not len(one) or not len(other):
        return False
    is_first = np.argsort(np.concatenate([one, other]), kind="stable") < len(one)
    # A change may be taken back later, as when a station moves for some weeks.
    if np.count_nonzero(np.diff(is_first)) < min(len(one), len(other), 200) / 20:
        return True
    spans = [np.quantile(times, [0.01, 0.99], method="nearest") for times in (one, other)]
    return bool(spans[0][1] < spans[1][0] or spans[1][1] < spans[0][0])


def _on_the_same_days(columns: list[tuple[Ints, Ints]], one: Ints, other: Ints) -> bool:
    """The day on which a station is renamed has both names, and does not count."""
    days = {day for a, b in columns for day in np.intersect1d(a // _DAY, b // _DAY)}
    if not days or _in_turn(one, other):
        return False
    used_days = [np.unique(times // _DAY) for times in (one, other)]
    fewest = min(map(len, used_days))
    first_end, last_start = min(d[-1] for d in used_days), max(d[0] for d in used_days)
    is_change = len(days) == 1 < fewest and first_end == last_start
    return not is_change and len(days) >= fewest / 10
