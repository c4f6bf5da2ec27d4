"""A model that was trained with plain Stable-Baselines3, as a policy."""

import inspect
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import gymnasium
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecNormalize, unwrap_vec_normalize

from bikeenv import InputError, Scenario
from bikeenv.env import make_env
from bikeenv.kinds import KINDS, AnyBatch, AnyScenario, kind_of, new_batch
from bikeenv.network.city_engine import network_unit
from bikeenv_agents.env_options import GIVE_WRAPPERS, check_spaces, fitting_options
from bikeenv_agents.learner import check_foresight, check_unwrapped, largest_vehicle
from bikeenv_agents.learners.normalisation import (
    Normalisation,
    normalisation_files,
    read_normalisation,
    was_normalised,
)
from bikeenv_agents.learners.sb3_files import load_zip
from bikeenv_agents.policy import Policy
from bikeenv_agents.wrapping import Predictor, SingleEnvAgent, Wrappers, layers_of, training_batch


class SB3Model(Policy):
    """Attributes:
    model: the Stable-Baselines3 model.
    vec_normalize: the file whose statistics scale its observations, if there is one.
    import_paths: of the user's modules that its zip refers to.
    """

    env_ids = tuple(KINDS)

    def __init__(
        self,
        source: Any,
        scenario: AnyScenario,
        env: Mapping[str, Any],
        vec_normalize: str | os.PathLike[str] | None,
        wrappers: Wrappers = Wrappers(),  # noqa: B008
    ) -> None:
        self._path = Path(source) if isinstance(source, str | os.PathLike) else None
        self._name, self._wrappers = str(self._path or "the model"), wrappers
        self.model, self.import_paths = load_zip(self._path) if self._path else (source, [])
        self._states = WeakKeyDictionary[AnyBatch, Any]()
        known, self._mode_is_given = self._training_options() | dict(env), "action" in env
        self.env_options = fitting_options(self._name, self.model, scenario, known, wrappers)
        self._check_no_wrapper_is_missing()
        batch = new_batch(scenario, **self.env_options)
        self.vec_normalize = Path(vec_normalize) if vec_normalize else None
        self._normalise = self._statistics(batch)
        self.check_fit(batch)
        guessed = {key: value for key, value in self.env_options.items() if key not in known}
        if "foresight" in guessed:
            self._check_it_saw_a_forecast(batch)
        self._tell(guessed, self.vec_normalize if not vec_normalize else None, batch)

    def _training_options(self) -> dict[str, Any]:
        """A live model may still have its env."""
        if (batch := training_batch(self.model)) is None:
            return {}
        has_modes = bool(kind_of(batch.scenario).actions)
        return {"foresight": batch.foresight} | ({"action": batch.action_mode} if has_modes else {})

    def _check_no_wrapper_is_missing(self) -> None:
        """One that keeps the spaces as they are shows only in the env of a live model."""
        changing = (gymnasium.ObservationWrapper, gymnasium.ActionWrapper)
        found = [w for w in layers_of(self.model.env) if isinstance(w, changing)]
        if found and not self._wrappers.env:
            name = type(found[0]).__name__
            raise InputError(f"{self._name}: was trained behind {name}, so {GIVE_WRAPPERS}.")

    def _tell(self, guessed: dict[str, Any], found: Path | None, batch: AnyBatch) -> None:
        """Say what was worked out, unless it is the env's default and could be checked."""
        kind = kind_of(batch.scenario)
        usual = {**kind.options, "action": next(iter(kind.actions), None)}
        unchecked = "foresight" in guessed and not self._last_features(batch)
        if found or unchecked or not guessed.items() <= usual.items():
            words = [f"{key}={value!r}" for key, value in guessed.items()]
            words += [f"the statistics in {found}"] * bool(found)
            warnings.warn(
                f"{self._name} is taken to have been trained with {', '.join(words)}. If it was "
                "not, give its env options.",
                stacklevel=1,
            )

    def _last_features(self, batch: AnyBatch) -> dict[str, float]:
        """The most that the envs showed at one of the model's steps, if that can still be read."""
        attributes = vars(self.model)
        last = attributes.get(
            "_last_obs" if attributes.get("_last_original_obs") is None else "_last_original_obs"
        )
        if self._wrappers or not isinstance(last, np.ndarray):
            return {}
        return dict(zip(batch.feature_names, last.max(axis=0).tolist(), strict=False))

    def _statistics(self, batch: AnyBatch) -> Normalisation | None:
        if not self.vec_normalize:
            env = self._wrappers.around(make_env(batch.scenario, **self.env_options))
            given = unwrap_vec_normalize(env) if self._wrappers.vec_env else None
            if given and not _lacks_statistics(given):
                return None
            if (live := self.model.get_vec_normalize_env()) is not None:
                return Normalisation.of(vars(live))
            self.vec_normalize = self._normalisation_file(needed=given is not None)
        statistics = read_normalisation(self.vec_normalize) if self.vec_normalize else None
        if statistics and not self._wrappers and not statistics.fits(batch.observation_space):
            raise InputError(f"{self.vec_normalize}: is for other observations than {self._name}.")
        # This feature is the same in every observation of an env.
        if statistics and (bike := self._last_features(batch).get("bike")):
            mean = statistics.means[None][batch.feature_names.index("bike")]
            if not np.isclose(mean, bike, rtol=0.02):
                raise InputError(
                    f"{self.vec_normalize}: is from another scenario than {self._name}."
                )
        return statistics

    def _normalisation_file(self, needed: bool) -> Path | None:
        normalised = needed or was_normalised(self.model)
        if normalised is False:
            return None
        files = normalisation_files(self._path) if self._path else []
        if len(files) > 1 or (normalised and not files):
            found = f"it could be {' or '.join(map(str, files))}" if files else "none is beside it"
            raise InputError(
                f"{self._name}: needs the file of its VecNormalize wrapper, and {found}. Name it "
                "with --vec-normalize, or with vec_normalize in a config or in Python."
            )
        return files[0] if files else None

    def _check_it_saw_a_forecast(self, batch: AnyBatch) -> None:
        """Every foresight has the same spaces, but only a forecast has a spread."""
        spreads = [v for name, v in self._last_features(batch).items() if name.startswith("spread")]
        if spreads and batch.days.rentals.any() and not any(spreads):
            raise InputError(
                f"{self._name}: seems to have been trained without a forecast. Say what it saw, "
                "with --foresight perfect, none or forecast, or with env.foresight in a config."
            )

    def check_fit(self, batch: AnyBatch) -> None:
        check_foresight(self.env_options, batch)
        scenario, mode = batch.scenario, batch.action_mode
        env: Any = batch
        if self._wrappers:
            env = self._all_wrappers().around(make_env(scenario, **self.env_options))
        check_spaces(self._name, self.model, env, scenario, {**self.env_options, "action": mode})
        last = self._last_features(batch)
        carries_over = mode == "continuous" or (mode == "move" and self._mode_is_given)
        if "bike" in last and not carries_over and not _has_sizes_of(last, scenario):
            raise InputError(
                f"{self._name}: its last observation shows other docks or vehicles than "
                f"{scenario.name} has, so its actions would mean something else there. Use the "
                f"scenario that it was trained on. If that was wrapped, {GIVE_WRAPPERS}."
            )

    def act(self, observations: Any, batch: AnyBatch) -> NDArray[Any]:
        self.check_fit(batch)
        check_unwrapped(observations, batch)
        seen = self._normalise(observations) if self._normalise else observations
        masked = "action_masks" in inspect.signature(self.model.predict).parameters
        masks = {"action_masks": batch.action_masks()} if masked else {}
        state, begins = self._states.get(batch), batch.visit == 0
        actions, self._states[batch] = self.model.predict(
            seen, state=state, episode_start=begins, deterministic=True, **masks
        )
        if state is None and self._states[batch] is not None and not begins.all():
            raise InputError(f"{self._name}: is recurrent, so it must play a day from its start.")
        return np.asarray(actions)

    def as_played(self) -> Policy:
        """Without wrappers it can play all episodes side by side, which is faster."""
        if not self._wrappers:
            return self
        return SingleEnvAgent(Predictor(self.model), self.env_options, self._all_wrappers())

    def _all_wrappers(self) -> Wrappers:
        """The user's, with the statistics of the training, which test days must not change."""
        wrappers, statistics = self._wrappers, self._normalise

        def scaled(envs: Any) -> Any:
            outer = wrappers.vec_env(envs) if wrappers.vec_env else envs
            if statistics and not unwrap_vec_normalize(outer):
                # RL Zoo normalises after a vec_env_wrapper, but before it stacks frames.
                if statistics.fits(outer.observation_space):
                    outer = VecNormalize(outer, norm_obs=False)
                elif wrappers.vec_env and statistics.fits(envs.observation_space):
                    outer = wrappers.vec_env(VecNormalize(envs, norm_obs=False))
            layer: Any = unwrap_vec_normalize(outer)
            if statistics and not (layer and statistics.fits(layer.observation_space)):
                raise InputError(f"{self._name}: its VecNormalize is for other observations.")
            if layer:
                layer.training = False
                layer.normalize_obs = statistics or layer.normalize_obs
            return outer

        return replace(wrappers, vec_env=scaled) if statistics or wrappers.vec_env else wrappers


def _lacks_statistics(layer: VecNormalize) -> bool:
    moments = layer.obs_rms if layer.norm_obs else {}
    return any(m.count < 1 for m in (moments.values() if isinstance(moments, dict) else [moments]))


def _has_sizes_of(features: dict[str, float], scenario: AnyScenario) -> bool:
    """An observation shows its unit, and at one station the docks."""
    unit = round(1 / features["bike"]) if features["bike"] > 0 else 0
    if isinstance(scenario, Scenario):
        sizes = (scenario.capacity, max(1, scenario.capacity, largest_vehicle(scenario)))
        return (round(features["capacity"] * unit), unit) == sizes
    return unit == network_unit(scenario)
