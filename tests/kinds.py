"""For each kind of env, a small scenario that is drawn and one that is recorded."""

from networks import recorded_dispatch, recorded_town, small_dispatch, small_town
from stations import recorded, small

SAMPLED = {scenario.env_id: scenario for scenario in (small(), small_town(), small_dispatch())}
RECORDED = {
    scenario.env_id: scenario for scenario in (recorded(), recorded_town(), recorded_dispatch())
}
