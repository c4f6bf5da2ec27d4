"""Which of a GBFS feed's types of vehicle a van handles."""

from collections.abc import Collection
from typing import Any

from bikeenv.errors import InputError
from bikeenv.trips.text.options import OnNote

_USUAL = "bicycle"


def form_factors(vehicle_types: Any) -> dict[str, str]:
    """By type id, from that file of the feed."""
    match vehicle_types:
        case {"data": {"vehicle_types": list(rows)}}:
            rows = [row for row in rows if isinstance(row, dict)]
            return {str(r.get("vehicle_type_id")): str(r.get("form_factor")).lower() for r in rows}
    return {}


def type_groups(report: dict[str, Any], key: str) -> list[tuple[set[str], Any]]:
    """A station's counts of vehicles or of docks, each with the ids of its types."""
    groups, listed = [], report.get(key)
    for group in filter(lambda g: isinstance(g, dict), listed if isinstance(listed, list) else ()):
        ids = group.get("vehicle_type_ids", [group.get("vehicle_type_id")])
        known = {i for i in ids if isinstance(i, str)} if isinstance(ids, list) else set()
        groups.append((known, group.get("count")))
    return groups


def handled_types(
    reports: list[dict[str, Any]], forms: dict[str, str], wanted: Collection[str], on_note: OnNote
) -> set[str] | None:
    """The ids of the `wanted` form factors or ids, or None if all count."""
    seen = {i for r in reports for ids, _ in type_groups(r, "vehicle_types_available") for i in ids}
    if not forms and not wanted:
        if len(seen) > 1:
            on_note("The feed's vehicle_types were not at hand, so vehicles of all types count.")
        return None
    handled, known = set[str](), dict.fromkeys(sorted(seen), "unknown") | forms
    for name in wanted or [_USUAL]:
        # Later versions split the scooter into scooter_standing and scooter_seated.
        found = {i for i, f in known.items() if i == name or f"{f}_".startswith(f"{name.lower()}_")}
        if not found and (known or name.lower() != _USUAL):
            listed = ", ".join(f"{i} ({form})" for i, form in list(known.items())[:20]) or "none"
            raise InputError(
                f"The feed has no vehicle of the type {name!r}. Give --vehicle-type with an id or "
                f"a form factor of those that it lists: {listed}."
            )
        handled |= found
    if left_out := sorted({known[i] for i in seen - handled}):
        on_note(f"Other vehicles are not counted: {', '.join(left_out)}. See --vehicle-type.")
    return handled or None
