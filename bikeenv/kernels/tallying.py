"""Replaying finished episodes epoch by epoch, for what reports need beyond their totals.

Each kernel adds every episode's surplus and stockout to `lost` [2, stations, epochs], and fills
`idle` [envs, 2] with the surplus and stockout of doing nothing.
"""

import numpy as np

from bikeenv.kernels.compiling import Ints, helper, kernel
from bikeenv.kernels.model import run_horizon
from bikeenv.kernels.network import run_network
from bikeenv.kernels.network_state import NetworkState, Routes


@helper
def _tally(played: Ints, idle: Ints, lost: Ints, acted: int) -> None:
    for kind in range(2):
        for station in range(lost.shape[1]):
            today, total = played[1 + kind, station], lost[kind, station]
            if acted:
                for epoch in range(len(today)):
                    total[epoch] += today[epoch]
            else:
                idle[kind] += today.sum()


@kernel
def tally_stations(
    capacity: int, stocks: Ints, flows: Ints, epochs: Ints, plans: Ints, idle: Ints, lost: Ints
) -> None:
    played, nothing = np.empty((3, flows.shape[1]), np.int64), np.zeros(len(epochs), np.int64)
    for env in range(len(flows)):
        for acted in range(2):
            plan = plans[env] if acted else nothing
            run_horizon(capacity, stocks[env], flows[env], epochs, plan, played)
            _tally(played.reshape(3, 1, -1), idle[env], lost, acted)


@kernel
def tally_networks(routes: Routes, state: NetworkState, idle: Ints, lost: Ints) -> None:
    stations, epochs = lost.shape[1:]
    played = np.empty((3, stations, epochs), np.int64)
    for env in range(len(idle)):
        for acted in range(2):
            stocks, loads = (
                state.first_bikes[env, :stations],
                state.first_bikes[env, stations:].copy(),
            )
            plan = state.made[env].copy() if acted else np.zeros(state.made.shape[1], np.int64)
            run_network(
                routes.visits, routes.capacities, stocks, state.flows[env], loads, plan, played
            )
            _tally(played, idle[env], lost, acted)
