"""For each kind of env, a small scenario that is drawn and one that is recorded."""

from networks import (
    recorded_dispatch,
    recorded_riders,
    recorded_town,
    small_dispatch,
    small_riders,
    small_town,
)
from stations import recorded, small

SAMPLED = {
    scenario.env_id: scenario
    for scenario in (small(), small_town(), small_dispatch(), small_riders())
}
RECORDED = {
    scenario.env_id: scenario
    for scenario in (recorded(), recorded_town(), recorded_dispatch(), recorded_riders())
}
# Those whose batch has the day's net flow.
NETTED = [env_id for env_id in SAMPLED if env_id != "bikeenv/Riders-v0"]
