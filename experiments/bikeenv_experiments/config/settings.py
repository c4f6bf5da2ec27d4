"""The settings of an experiment, and reading them from a file."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from bikeenv import InputError
from bikeenv.dispatch.formats import CitySize
from bikeenv.episodes.actions import ACTIONS
from bikeenv.episodes.engine import FORESIGHTS, REWARDS
from bikeenv.errors import suggest
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.schema import Settings, Text, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document, Key, plain, read_document, spelling, texts_in
from bikeenv.scenarios.demand import SPLITS
from bikeenv_agents.registry import MAX_STEPS
from bikeenv_experiments.config.overrides import expanded, overridden

CONFIG_VERSION = 1
MAX_EPISODES = 10**6
BUILTIN_FOLDER = Path(str(resources.files("bikeenv_experiments.configs")))

ConfigLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def _one_of(known: tuple[str, ...]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in known:
            raise ValueError(f"{word!r} is not known. {suggest(word, known)}")
        return word

    return AfterValidator(check)


def _one_line(name: str) -> str:
    if not name.strip() or len(name) > 200 or re.search("[\x00-\x1f\x7f-\x9f]", name):
        raise ValueError("must be one line of 1 to 200 characters.")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Name = Annotated[Text, AfterValidator(_one_line)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Episodes = Annotated[Whole, Field(ge=1, le=MAX_EPISODES)]
Grid = dict[str, Annotated[list[Any], Field(min_length=1)]]
_Optional = BeforeValidator(lambda value: {} if value is None else value)


class Env(Settings):
    """What is left out is the default of the scenario's kind, or for `action`, of the learner."""

    reward: Annotated[Text, _one_of(REWARDS)] | None = None
    action: Annotated[Text, _one_of(ACTIONS)] | None = None
    foresight: Annotated[Text, _one_of(FORESIGHTS)] | None = None
    lookahead: Whole | None = None


class Training(Settings):
    steps: Whole | None = Field(default=None, ge=1, le=MAX_STEPS)  # The learner's own default.
    evaluations: Whole = Field(default=10, ge=1, le=10_000)
    validation_episodes: Episodes = 2000


class Evaluation(Settings):
    episodes: Episodes = 2000
    seed: Seed = 0
    split: Annotated[Text, _one_of(SPLITS)] = "test"
    resample: Annotated[Text, _one_of(("day", "week"))] | None = None  # Weeks in a fold.


class Prices(Settings):
    stockout: Any = None
    surplus: Any = None
    move: Any = None


class Trips(Settings):
    files: Annotated[list[Text], BeforeValidator(_listed), Field(min_length=1)]
    station: Text | None = None
    stations: Text | None = None
    timezone: Text | None = None
    day_first: bool | None = None


def _seed_or_city(value: Any) -> Any:
    """The arguments of generate_station, or else those of generate_city."""
    if isinstance(value, dict):
        return CitySize.model_validate(value).model_dump()
    return TypeAdapter(Seed | None).validate_python(value)


class ScenarioEntry(Settings):
    name: Name | None = None
    source: Any = None
    trips: Trips | None = None
    generate: Annotated[Any, BeforeValidator(_seed_or_city)] = None
    fold: Name | None = None
    costs: Annotated[Prices, _Optional] = Prices()
    evaluation: Annotated[Evaluation, _Optional] = Evaluation()
    vehicle_capacity: Whole | None = None
    # A scenario file's keys, which replace the source's. Its reader checks them.
    capacity: Any = None
    epoch_minutes: Any = None
    initial_stock: Any = None
    visits: Any = None
    vehicles: Any = None
    days: Any = None
    stop_minutes: Any = None
    bike_minutes: Any = None
    walk_metres: Any = None
    demand: dict[str, Any] | None = None


class PolicyEntry(Settings):
    name: Text | None = None
    agent: Annotated[Any, BeforeValidator(spelling)] = None
    label: Name | None = None
    pooled: bool = False
    start_from: Text | None = None
    vec_normalize: Text | Path | None = None
    env_wrapper: Any = None
    vec_env_wrapper: Any = None
    tune: Annotated[Grid, _Optional, AfterValidator(plain)] = Field({})
    env: Annotated[Env, _Optional] = Env()
    training: Annotated[Training, _Optional] = Training()
    settings: Annotated[dict[str, Any], _Optional, AfterValidator(plain)] = Field({})

    @model_validator(mode="before")
    @classmethod
    def _object_as_agent(cls, entry: Any) -> Any:
        name = entry.get("name") if isinstance(entry, dict) else None
        is_object = callable(name) or hasattr(name, "predict")
        return entry | {"name": None, "agent": name} if is_object else entry

    @model_validator(mode="after")
    def _named_once(self) -> "PolicyEntry":
        if (self.name is None) == (self.agent is None):
            raise ValueError("give either a policy's `name` or a saved `agent`.")
        return self


class Config(Settings):
    version: Whole = CONFIG_VERSION
    name: Name
    description: Text = ""
    data: Text | None = None
    scenarios: list[ScenarioEntry] = Field(min_length=1)
    policies: list[PolicyEntry] = Field(min_length=1)
    seeds: Annotated[list[Seed], BeforeValidator(_listed), Field(min_length=1)] = Field([0])
    env: Annotated[Env, _Optional] = Env()
    training: Annotated[Training, _Optional] = Training()
    evaluation: Annotated[Evaluation, _Optional] = Evaluation()
    costs: Annotated[Prices, _Optional] = Prices()
    folds: Any = None
    sweep: Annotated[Grid, _Optional] = Field({})

    @model_validator(mode="after")
    def _distinct_seeds(self) -> "Config":
        if len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds: a seed is listed twice. Keep one.")
        return self


@dataclass(frozen=True)
class ConfigFile:
    """A config with its overrides, and where its paths start from."""

    document: Document
    config: Config
    folder: Path
    typed: frozenset[str]

    def locate(self, text: str) -> Path:
        """A path in the file starts from the file; one typed as an override, from here."""
        path = Path(text).expanduser()
        return path if text in self.typed else self.folder / path


class Arguments(dict[str, Any]):
    """A config that a command builds from its arguments, so that no error may point into it."""


class _Unwritten(Document):
    def error(self, key: Key, message: str) -> InputError:
        return InputError(f"{key[-1]}: {message}" if key and isinstance(key[-1], str) else message)


def builtin_configs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILTIN_FOLDER.glob("*.yaml"))}


def config_files(source: str | os.PathLike[str]) -> tuple[Path, Path]:
    """A path names a config, or the run folder that holds one."""
    return Path(source), Path(source, "config.yaml")


def load_config(source: ConfigLike, overrides: Mapping[str, Any] | None = None) -> ConfigFile:
    document, folder = _read(source)
    check_version(document, CONFIG_VERSION)
    data = written = expanded(document.data)
    for key, value in (overrides or {}).items():
        data = overridden(data, key, value)
    try:
        config = validate(Config, document, data)
    except InputError as error:
        if (
            not overrides
            or isinstance(source, Arguments)
            or _fault(document, written) == str(error)
        ):
            raise
        raise InputError(_fault(Document(None, "--set"), data)) from None
    document.data = data
    if overrides:  # Later errors may come from either.
        document.source, document.lines = f"{document.source} with --set", {}
    return ConfigFile(document, config, folder, frozenset(texts_in(dict(overrides or {}))))


def _read(source: ConfigLike) -> tuple[Document, Path]:
    if isinstance(source, Arguments):
        return _Unwritten(dict(source), ""), Path()
    if isinstance(source, Mapping):
        return Document({"name": "experiment", **source}, "config"), Path()
    path, builtin = Path(source), builtin_configs()
    is_builtin = means_builtin(source, builtin, *config_files(source))
    path = next(filter(Path.is_file, config_files(source)), path)
    if not is_builtin and not path.is_file():
        advice = suggest(str(source), builtin)
        raise InputError(f"{source}: no such config file or built-in experiment. {advice}")
    document = read_document(builtin[str(source)] if is_builtin else path)
    if "demand" in document.data or "net_flow" in document.data:
        raise InputError(f"{path}: is a scenario, not an experiment. See `bikeenv init --help`.")
    document.data = {"name": path.stem, **document.data}
    return document, path.parent


def _fault(document: Document, data: Any) -> str:
    try:
        validate(Config, document, data)
    except InputError as error:
        return str(error)
    return ""
