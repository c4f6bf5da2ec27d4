"""A policy of Stable-Baselines3 for dispatch, whose weights fit any city."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from torch import Tensor, nn

from bikeenv import InputError
from bikeenv.kernels.dispatch_observing import HORIZONS, STATION_FEATURES, VEHICLE_FEATURES

_STATION = {name: i for i, name in enumerate(STATION_FEATURES)}
_VEHICLE = {name: i for i, name in enumerate(VEHICLE_FEATURES)}
# What a station could take from a van, and what it could give to one.
_WANTS = [_STATION[name] for name in ("free_docks", *(f"shortage_{h}" for h in HORIZONS))]
_OFFERS = [_STATION[name] for name in ("stock", *(f"overflow_{h}" for h in HORIZONS))]
_MASKED = -1e8
# A station counts this much less in the pooled view for each hour that it is away.
_NEARNESS = 8.0
# Most features are small parts of a van or of an hour, and learn faster when scaled up.
_GAIN = 3.0


class _Encoded(NamedTuple):
    stations: Tensor  # [envs, stations, width]
    context: Tensor  # [envs, 2 * width]


class Decision(NamedTuple):
    actions: Tensor
    values: Tensor
    log_probabilities: Tensor
    entropies: Tensor


class PointerNetwork(nn.Module):
    """One small network reads every station. The move is drawn from a bell curve over the bikes
    and docks that are there, and the next station is pointed at, given the load after the move."""

    def __init__(self, layers: Sequence[int], activation: type[nn.Module]) -> None:
        super().__init__()
        width, self.activation = layers[-1], activation()
        self.station = nn.Linear(len(_STATION), layers[0])
        self.vehicle = nn.Linear(len(_VEHICLE), layers[0])
        self.deeper = nn.Sequential(
            *(part for sizes in pairwise(layers) for part in (nn.Linear(*sizes), activation()))
        )
        self.context = nn.Sequential(
            nn.Linear(2 * width + len(_VEHICLE), 2 * width),
            activation(),
            nn.Linear(2 * width, 2 * width),
            activation(),
        )
        self.bell = nn.Linear(2 * width + len(_VEHICLE), 2)
        self.key, self.query = nn.Linear(width, width // 2), nn.Linear(2 * width + 2, width // 2)
        matches = len(_WANTS) + len(_OFFERS)
        self.match = nn.Linear(matches, width // 2, bias=False)
        self.score, self.direct = nn.Linear(width // 2, 1), nn.Linear(matches + 1, 1, bias=False)
        self.station_value, self.value = nn.Linear(width, 1), nn.Linear(2 * width, 1)
        for head in (self.bell, self.score, self.direct, self.station_value):
            head.weight.data *= 0.1

    def _encode(self, stations: Tensor, vehicle: Tensor) -> _Encoded:
        van = self.vehicle(vehicle)[:, None]
        own = nn.functional.linear(stations, _GAIN * self.station.weight, self.station.bias)
        each = self.deeper(self.activation(own + van))
        near = torch.softmax(-_NEARNESS * stations[:, :, _STATION["travel"]], dim=1)
        pooled = [(near[:, None] @ each).squeeze(1), each.max(1).values / 2, _GAIN * vehicle]
        return _Encoded(each, self.context(torch.cat(pooled, 1)))

    def _values(self, encoded: _Encoded) -> Tensor:
        """Each station adds its own coming losses."""
        return self.value(encoded.context) + self.station_value(encoded.stations.sum(1) / 4)

    def values(self, observations: Mapping[str, Tensor]) -> Tensor:
        return self._values(self._encode(observations["stations"], observations["vehicle"]))

    def _move_logits(self, vehicle: Tensor, context: Tensor, moves: Tensor) -> Tensor:
        """`moves` [envs, moves] are in the observation's units."""
        load, room, stock, free, bike = (
            vehicle[:, _VEHICLE[name], None]
            for name in ("load", "room", "stock", "free_docks", "bike")
        )
        least, most = -torch.minimum(room, stock), torch.minimum(load, free)
        centre, log_spread = self.bell(torch.cat([context, _GAIN * vehicle], 1)).split(1, dim=1)
        spread = 0.25 * log_spread.clamp(-3, 2).exp()
        # Without any learning, it evens out the station's bikes and docks.
        logits = -(((moves - (free - stock) / 2 - centre) / spread) ** 2) / 2
        return logits.masked_fill((moves < least - bike / 2) | (moves > most + bike / 2), _MASKED)

    def _station_logits(
        self, stations: Tensor, vehicle: Tensor, encoded: _Encoded, move: Tensor
    ) -> Tensor:
        load = vehicle[:, _VEHICLE["load"], None] - move
        room = vehicle[:, _VEHICLE["room"], None] + move
        sides = ((_WANTS, load), (_OFFERS, room))
        matches = _GAIN * torch.cat(
            [stations[:, :, columns].minimum(has[:, None]) for columns, has in sides], 2
        )
        query = self.query(torch.cat([encoded.context, _GAIN * load, _GAIN * room], 1))[:, None]
        hidden = self.activation(self.key(encoded.stations) + self.match(matches) + query)
        travel = _NEARNESS * stations[:, :, _STATION["travel"], None]
        logits = (self.score(hidden) + self.direct(torch.cat([matches, travel], 2))).squeeze(2)
        return (_GAIN * logits).masked_fill(stations[:, :, _STATION["reachable"]] < 0.5, _MASKED)

    def forward(
        self,
        observations: Mapping[str, Tensor],
        largest_van: int,
        actions: Tensor | None = None,
        deterministic: bool = False,
    ) -> Decision:
        """Choose actions, or rate the given ones."""
        stations, vehicle = observations["stations"], observations["vehicle"]
        encoded = self._encode(stations, vehicle)
        bikes = torch.arange(-largest_van, largest_van + 1)
        moves = bikes.to(vehicle) * vehicle[:, _VEHICLE["bike"], None]

        def choose(logits: Tensor, part: int) -> tuple[Tensor, Tensor, Tensor]:
            logs = logits.log_softmax(1)
            if actions is not None:
                chosen = actions[:, part, None].long()
            elif deterministic:
                chosen = logs.argmax(1, keepdim=True)
            else:
                chosen = logs.exp().multinomial(1)
            return chosen, logs.gather(1, chosen).squeeze(1), -(logs.exp() * logs).sum(1)

        move = choose(self._move_logits(vehicle, encoded.context, moves), 0)
        moved = moves.gather(1, move[0])
        onward = choose(self._station_logits(stations, vehicle, encoded, moved), 1)
        both = torch.cat([move[0], onward[0]], 1)
        return Decision(both, self._values(encoded), move[1] + onward[1], move[2] + onward[2])


class PointerPolicy(MultiInputActorCriticPolicy):
    """For `PPO(PointerPolicy, env)` on Dispatch-v0, whose observations must stay as they are.

    `net_arch` lists the layers of the network that all stations share, [32, 32] by default.
    """

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[Any],
        lr_schedule: Any,
        net_arch: Any = None,
        activation_fn: type[nn.Module] = nn.ReLU,
        **options: Any,
    ) -> None:
        parts = getattr(observation_space, "spaces", {})
        sizes = {key: (part.shape or (0,))[-1] for key, part in dict(parts).items()}
        wanted = {"stations": len(_STATION), "vehicle": len(_VEHICLE)}
        if sizes != wanted or not isinstance(action_space, spaces.MultiDiscrete):
            raise InputError("PointerPolicy needs the observations and actions of Dispatch-v0.")
        layers: Any = [32, 32] if net_arch is None else net_arch
        if not isinstance(layers, list) or min(layers, default=0) < 2:
            raise InputError(f"net_arch: must list layers of 2 units or more, not {layers!r}.")
        self._largest_van = int(action_space.nvec[0]) // 2
        super().__init__(
            observation_space, action_space, lr_schedule, layers, activation_fn, **options
        )

    def _build(self, lr_schedule: Any) -> None:
        layers: Any = self.net_arch
        self.network = PointerNetwork(layers, self.activation_fn)
        settings: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **settings)

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        actions, values, logs, _ = self.network(obs, self._largest_van, None, deterministic)
        return actions, values, logs

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.forward(observation, deterministic)[0]

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        _, values, logs, entropies = self.network(obs, self._largest_van, actions)
        return values, logs, entropies

    def predict_values(self, obs: Any) -> Tensor:
        return self.network.values(obs)

    def get_distribution(self, obs: Any) -> Any:
        raise NotImplementedError("The station depends on the move. Use evaluate_actions.")
