"""Keeping caches out of pickles, and finding the classes that an earlier release's pickles name."""

import sys
from functools import cached_property, partial
from importlib import import_module
from types import ModuleType
from typing import Any


class WithoutCaches:
    """What a `cached_property` holds is neither pickled nor taken from a pickle."""

    def _kept(self, state: dict[str, Any]) -> dict[str, Any]:
        cached = {n for n in state if isinstance(getattr(type(self), n, None), cached_property)}
        return {name: value for name, value in state.items() if name not in cached}

    def __getstate__(self) -> dict[str, Any]:
        return self._kept(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(self._kept(state))


class Discarded:
    """Stands in for the class of a cache that an earlier release pickled."""

    def __new__(cls, *_: Any) -> "Discarded":
        return super().__new__(cls)


def keep_place(former: str, present: str = "", moved: str = "", discarded: str = "") -> None:
    """Make classes findable in the module that once defined them, since a pickle names that.

    Args:
        present: the module that defines those in `moved` now. It is imported on first use.
        moved: their names, with spaces between them. One that was renamed is written Old=New.
        discarded: the names of caches.
    """
    module = sys.modules.setdefault(former, ModuleType(former))
    vars(module).update(dict.fromkeys(discarded.split(), Discarded))
    names = {name.split("=")[0]: name.split("=")[-1] for name in moved.split()}
    vars(module)["__getattr__"] = partial(_find, present, names)


def _find(module: str, names: dict[str, str], name: str) -> Any:
    if name not in names:
        raise AttributeError(name)
    return getattr(import_module(module), names[name])
