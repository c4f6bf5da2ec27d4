"""Operators' trip files, count tables and station tables, read as they are published.

It may import model, inputs and kernels.
"""

from bikeenv.trips.counting.count_tables import read_counts
from bikeenv.trips.importing import StationImport, import_station
from bikeenv.trips.network_importing import NetworkImport, import_network
from bikeenv.trips.ranking import rank_stations
from bikeenv.trips.stations.capacity import read_capacity

__all__ = [
    "NetworkImport",
    "StationImport",
    "import_network",
    "import_station",
    "rank_stations",
    "read_capacity",
    "read_counts",
]
