"""The arrays that hold a batch of dispatch episodes."""

from typing import NamedTuple

from bikeenv.kernels.compiling import Ints, helper
from bikeenv.kernels.driving import Bookings
from bikeenv.kernels.network_state import Flows, Reals
from bikeenv.kernels.state import Records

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
def bookings_of(state: DispatchState, env: int) -> Bookings:
    return Bookings(state.stations[env], state.minutes[env], state.due[env], state.served[env])
