"""The arrays that hold a batch of dispatch episodes, and what Riders-v0 does alike with its own."""

from typing import Any, NamedTuple

from bikeenv.kernels.compiling import Floats, Ints, helper
from bikeenv.kernels.cost_to_go import charge
from bikeenv.kernels.driving import MINUTE, MOVE, STATION, VEHICLE, Bookings
from bikeenv.kernels.episodes import reward_of
from bikeenv.kernels.network_state import Flows, Reals
from bikeenv.kernels.state import Record, Records, prices_of

STEP_RESULTS = (
    *("intervention", "loss", "cost", "stockouts", "surplus"),
    *("vehicle", "station", "minute"),
)
EPISODE_RESULTS = ("episode_loss", "episode_cost", "loading_regret")
PRICED_RESULTS = ("cost", "episode_cost", "loading_regret")


class DispatchState(NamedTuple):
    """A row for each env."""

    episodes: Records
    flows: Flows  # [stations, epochs]
    first_bikes: Ints  # [stations + vans]: the first stocks and loads
    stocks: Ints  # [stations]: before the present epoch's flow, with the moves made in it
    seen: Ints  # [stations]: the net flow so far
    asked: Ints  # [stations]: the level that its last stop aimed at, within the van's limits
    activity: Ints  # the absolute net flow so far, of all stations
    epoch: Ints  # the present one; the number of epochs once the day is over
    van: Ints  # whose turn it is; the last to act once the day is over
    opening: Ints  # [2]: the stockouts and surplus before the first stop
    loads: Ints  # [vans]
    stops: Ints  # [most stops, 4]: those made, by the columns of driving.py
    stations: Ints  # These four are the Bookings.
    minutes: Ints
    due: Ints
    served: Ints


class Forecasts(NamedTuple):
    """What agents are told to expect."""

    rentals: Reals  # [days, stations, epochs]
    returns: Reals
    activity: Reals  # [days, epochs + 1]: as in DispatchState
    calendar: Reals  # [days, 2]: weekday and previous_day
    horizons: Ints  # in epochs
    remoteness: Reals  # [stations]
    # [rows, epochs + 1, stations, columns of dispatch_observing.py]. A row is a day, or else an
    # env, and is then filled as its episode starts.
    ahead: Reals
    by_env: bool

    def __deepcopy__(self, memo: dict[int, object]) -> "Forecasts":
        return self._replace(ahead=self.ahead.copy())


@helper
def bookings_of(state: Any, env: int) -> Bookings:
    return Bookings(state.stations[env], state.minutes[env], state.due[env], state.served[env])


@helper
def open_episode(state: Any, env: int) -> None:
    episode, stations = state.episodes[env], state.stocks.shape[1]
    episode["count"] += 1
    episode["visit"] = episode["loss"] = episode["cost"] = 0
    state.epoch[env] = state.activity[env] = 0
    for station in range(stations):
        state.stocks[env, station], state.seen[env, station] = state.first_bikes[env, station], 0
    for van in range(state.loads.shape[1]):
        state.loads[env, van] = state.first_bikes[env, stations + van]


@helper
def note_stop(state: Any, env: int, move: int) -> None:
    """Make the present van's move."""
    van, made = state.van[env], state.stops[env, state.episodes[env]["visit"]]
    made[MINUTE], made[STATION] = state.minutes[env, van], state.stations[env, van]
    made[VEHICLE], made[MOVE] = van, move
    state.stocks[env, made[STATION]] += move
    state.loads[env, van] -= move


@helper
def book_step(
    rules: Record, state: Any, env: int, lost: tuple[int, int], rewards: Floats, results: Ints
) -> None:
    """End the step of the stop that was noted, since when these stockouts and surplus were lost."""
    episode, (stockouts, surplus) = state.episodes[env], lost
    made = state.stops[env, episode["visit"]]
    if not episode["visit"]:
        stockouts, surplus = stockouts + state.opening[env, 0], surplus + state.opening[env, 1]
    loss, paid = stockouts + surplus, charge(prices_of(rules), stockouts, surplus, made[MOVE])
    episode["visit"] += 1
    episode["loss"] += loss
    episode["cost"] += paid
    rewards[env], stop = (
        reward_of(rules, loss, paid, paid),
        (made[VEHICLE], made[STATION], made[MINUTE]),
    )
    for row, value in enumerate((made[MOVE], loss, paid, stockouts, surplus) + stop):  # noqa: RUF005
        results[row, env] = value
    if episode["finished"]:
        results[8, env], results[9, env] = episode["loss"], episode["cost"]
