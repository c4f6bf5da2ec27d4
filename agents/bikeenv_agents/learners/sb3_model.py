"""A model that was trained with plain Stable-Baselines3, as a policy."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import sb3_contrib
import stable_baselines3
from gymnasium import spaces
from numpy.typing import NDArray

from bikeenv import InputError, Scenario
from bikeenv.episodes.actions import ACTIONS
from bikeenv.episodes.visits import LOOKAHEAD
from bikeenv.kinds import AnyBatch, AnyScenario, kind_of, new_batch
from bikeenv.network.engine import network_unit
from bikeenv_agents.learner import check_foresight, check_unwrapped, largest_vehicle
from bikeenv_agents.learners.normalisation import normalisation_files, read_normalisation
from bikeenv_agents.policy import Policy

# A setting that tells an algorithm from the others whose policy is of the same module.
_ALGORITHMS: dict[tuple[str, str], Any] = {
    ("sb3_contrib.common.maskable.policies", "clip_range"): sb3_contrib.MaskablePPO,
    ("", "clip_range"): stable_baselines3.PPO,
    ("", "target_entropy"): stable_baselines3.SAC,
    ("", "exploration_fraction"): stable_baselines3.DQN,
    ("", "vf_coef"): stable_baselines3.A2C,
}
# Playing needs none of these, and a schedule that another Python pickled may not load.
_UNUSED = {"learning_rate": 0.0, "lr_schedule": lambda _: 0.0, "clip_range": 0.0, "buffer_size": 1}
_BIKE = 2  # The place of a feature that is the same in every observation of an env.


class SB3Model(Policy):
    """Attributes:
    model: the Stable-Baselines3 model.
    vec_normalize: the file whose statistics scale its observations, if there is one.
    """

    def __init__(
        self, path: Path, scenario: AnyScenario, env: Mapping[str, Any], vec_normalize: Path | None
    ) -> None:
        self._path, self.model, self._mode_is_given = path, _load(path), "action" in env
        self.env_options = self._options(scenario, env)
        self.vec_normalize = vec_normalize or self._normalisation_file()
        self._normalise = read_normalisation(self.vec_normalize) if self.vec_normalize else None
        if self._normalise and self._normalise.mean.shape != self.model.observation_space.shape:
            raise InputError(f"{self.vec_normalize}: is for other observations than {path} has.")
        last, own = self._last_observations()[1], self._normalise
        if own and last is not None and not np.isclose(own.mean[_BIKE], last[0, _BIKE], rtol=0.02):
            raise InputError(f"{self.vec_normalize}: is from another scenario than {path}.")
        if "foresight" not in env:
            self._check_it_saw_a_forecast(scenario)

    def _options(self, scenario: AnyScenario, given: Mapping[str, Any]) -> dict[str, Any]:
        """The given env options, with the lookahead and action mode that give its spaces."""
        options, model = {"foresight": "forecast", "lookahead": LOOKAHEAD, **given}, self.model
        usual = new_batch(scenario, **options)
        if (
            "lookahead" not in given
            and usual.observation_space.shape != model.observation_space.shape
        ):
            first = sum(not name[-1].isdigit() for name in usual.feature_names)
            each = sum(name.endswith("_0") for name in usual.feature_names)
            options["lookahead"] = min(
                1000, max(1, (model.observation_space.shape[0] - first) // each)
            )
        modes = [given["action"]] if "action" in given else ACTIONS
        batches = [new_batch(scenario, **options | {"action": mode}) for mode in modes]
        fitting = [batch for batch in batches if batch.action_space == model.action_space]
        self._check_spaces((fitting or batches)[0])
        return options | {"action": fitting[0].action_mode}

    def _last_observations(self) -> tuple[Any, Any]:
        """Of the model's last step: as its network saw them, and as the env gave them."""
        seen, given = (vars(self.model).get(name) for name in ("_last_obs", "_last_original_obs"))
        return seen, seen if given is None else given

    def _normalisation_file(self) -> Path | None:
        seen, given = self._last_observations()
        if seen is not None and np.array_equal(seen[:, _BIKE], given[:, _BIKE]):
            return None
        # A model that was loaded and saved again has forgotten what its network saw. Only
        # VecNormalize makes an on-policy model keep the other observation.
        known = seen is not None or (given is not None and not hasattr(self.model, "buffer_size"))
        files = normalisation_files(self._path)
        if len(files) > 1 or (known and not files):
            found = f"it could be {' or '.join(map(str, files))}" if files else "none is beside it"
            raise InputError(
                f"{self._path}: needs the file of its VecNormalize wrapper, and {found}. Name it "
                "with --vec-normalize, or with vec_normalize in a config or in Python."
            )
        return files[0] if files else None

    def _check_it_saw_a_forecast(self, scenario: AnyScenario) -> None:
        """Every foresight has the same spaces, but only a forecast has a spread."""
        last, batch = self._last_observations()[1], new_batch(scenario, **self.env_options)
        spreads = [i for i, name in enumerate(batch.feature_names) if name.startswith("spread")]
        if last is not None and batch.days.rentals.any() and not last[:, spreads].any():
            raise InputError(
                f"{self._path}: seems to have been trained without a forecast. Say what it saw, "
                "with --foresight perfect, none or forecast, or with env.foresight in a config."
            )

    def _check_spaces(self, batch: AnyBatch) -> None:
        own, name = self.model, batch.scenario.name
        if own.observation_space.shape != batch.observation_space.shape:
            raise InputError(
                f"{self._path}: observes an array of shape {own.observation_space.shape}, but "
                f"{name}, which is {kind_of(batch.scenario).name}, gives none such. Use the "
                "scenario that it was trained on. A model with stacked or reshaped observations "
                "cannot be played."
            )
        if own.action_space != batch.action_space:
            raise InputError(
                f"{self._path}: has the actions {own.action_space}, but {name} has "
                f"{batch.action_space} in the mode {batch.action_mode!r}. Use a scenario with "
                "the docks and vehicles that it was trained on."
            )
        last, mode = self._last_observations()[1], batch.action_mode
        carries_over = mode == "continuous" or (mode == "move" and self._mode_is_given)
        if last is not None and not carries_over and not _has_sizes_of(last[0], batch):
            raise InputError(
                f"{self._path}: was trained with other docks or vehicles than {name} has, so its "
                "actions would mean something else there. Use the scenario that it was trained on."
            )

    def check_fit(self, batch: AnyBatch) -> None:
        check_foresight(self.env_options, batch)
        self._check_spaces(batch)

    def act(self, observations: NDArray[np.float32], batch: AnyBatch) -> NDArray[Any]:
        self.check_fit(batch)
        check_unwrapped(observations, batch)
        seen = self._normalise(observations) if self._normalise else observations
        masked = isinstance(self.model, sb3_contrib.MaskablePPO)
        masks = {"action_masks": batch.action_masks()} if masked else {}
        return np.asarray(self.model.predict(seen, deterministic=True, **masks)[0])


def _has_sizes_of(observation: NDArray[np.float32], batch: AnyBatch) -> bool:
    """An observation shows its unit, and at one station the docks."""
    own, unit = batch.scenario, round(1 / observation[_BIKE])
    if isinstance(own, Scenario):
        docks = round(observation[batch.feature_names.index("capacity")] * unit)
        return (docks, unit) == (own.capacity, max(1, own.capacity, largest_vehicle(own)))
    return unit == network_unit(own)


def _load(path: Path) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = data["policy_class"]["__module__"]
    except FileNotFoundError:
        raise InputError(f"{path}: does not exist.") from None
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(f"{path}: is not a model that Stable-Baselines3 saved.") from None
    known = [a for (own, key), a in _ALGORITHMS.items() if key in data and module.startswith(own)]
    foreign = module.startswith("sb3_contrib") and sb3_contrib.MaskablePPO not in known
    if not known or foreign:
        raise InputError(
            f"{path}: is not a model of PPO, MaskablePPO, A2C, DQN or SAC. To play another "
            "algorithm, wrap it in a subclass of bikeenv_agents.Policy."
        )
    try:
        model = known[0].load(path, device="cpu", custom_objects=_UNUSED)
    except Exception as error:  # Unpickling can raise anything.
        raise InputError(f"{path}: {known[0].__name__} cannot load it: {error}") from error
    if not isinstance(model.observation_space, spaces.Box):
        raise InputError(f"{path}: was not trained on a bikeenv environment.")
    return model
