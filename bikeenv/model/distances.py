"""Distances between positions, and the drives that they suggest."""

import numpy as np

from bikeenv.kernels.compiling import Floats

DEFAULT_SPEED = 20.0
# The minutes of a drive in a city of which no distance is known.
USUAL_DRIVE = 10.0
# Streets are about this much longer than the straight line.
_DETOUR = 1.3
_EARTH_KM = 6371.0


def kilometres(one: Floats, other: Floats) -> Floats:
    """As the crow flies. The last axis is latitude and longitude, and the others broadcast."""
    (north, east), (to_north, to_east) = (np.moveaxis(np.radians(p), -1, 0) for p in (one, other))
    across = np.cos(north) * np.cos(to_north) * np.sin((east - to_east) / 2) ** 2
    haversine = np.clip(np.sin((north - to_north) / 2) ** 2 + across, 0, 1)
    return np.asarray(2 * _EARTH_KM * np.arcsin(np.sqrt(haversine)))


def drive_minutes(positions: Floats, speed: float = DEFAULT_SPEED) -> Floats:
    """[from, to], at `speed` km/h. A station without a position gets the others' median drive."""
    minutes = 60 * _DETOUR * kilometres(positions[:, None], positions) / speed
    if (unknown := np.isnan(minutes)).any():
        drives = minutes[minutes > 0]
        minutes[unknown] = np.median(drives) if len(drives) else USUAL_DRIVE
        np.fill_diagonal(minutes, 0)
    return minutes
