"""Checking a document against a pydantic model, with errors that a user can act on."""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from bikeenv.errors import InputError, suggest
from bikeenv.inputs.user_code import import_current
from bikeenv.inputs.yaml_json import Document, Key, spelling


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {spelling(value)}.")
    return value


Text = Annotated[str, BeforeValidator(spelling)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Number = Annotated[float, BeforeValidator(_not_a_switch)]


class Settings(BaseModel):
    """A group of settings in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _suggest_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            for key in data:
                if key not in cls.model_fields:
                    context = {"key": key, "advice": suggest(str(key), cls.model_fields)}
                    raise PydanticCustomError("unknown_key", "unknown key. {advice}", context)
        return data


Model = TypeVar("Model", bound=BaseModel)


def validate(model: type[Model], document: Document, data: Any, key: Key = ()) -> Model:
    """`data`, which stands at `key` in `document`, as a `model`."""
    try:
        return model.model_validate(data)
    except ValidationError as errors:
        error = errors.errors()[0]
    place, message = (*key, *error["loc"]), error["msg"]
    context = error.get("ctx", {})
    if error["type"] == "unknown_key":
        place = (*place, context["key"])
    elif error["type"] == "missing":
        message = "is missing. Add it."
    elif error["type"] == "value_error":
        message = str(context["error"])
    elif error["type"] == "model_type":
        message = f"must be `key: value` settings, not {error['input']!r:.60}."
    elif error["type"] not in ("too_short", "too_long"):
        message = f"{message.replace('Input should', 'must')}, not {error['input']!r:.60}."
    raise document.error(place, message)


def check_version(document: Document, newest: int) -> None:
    """A file without a version is of the first."""
    version = document.data.get("version", 1)
    if str(version) not in map(str, range(1, newest + 1)):
        raise document.error(
            ("version",),
            f"this bikeenv reads versions up to {newest}, not {version!r}. Upgrade bikeenv.",
        )


def import_named(path: str, beside: Path = Path()) -> Any:
    """The object at `package.module:name`. Importing runs the module, as any import does.

    A module that is not installed is looked for in `beside`, and in the current folder.
    One that has changed since this process imported it is imported anew.
    """
    module, _, name = path.partition(":")
    if not all(part.isidentifier() for part in [*module.split("."), name]):
        raise InputError(f"{path!r} is not an import path. Write package.module:name.")
    top = module.partition(".")[0]
    for folder in (beside.absolute(), Path.cwd()):
        missing = top not in sys.modules and not find_spec(top)
        if missing and PathFinder.find_spec(top, [str(folder)]):
            sys.path.append(str(folder))
    try:
        return getattr(import_current(module), name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(
            f"cannot import {path!r}: {error}. Put its file in the current folder, or install it."
        ) from None
