"""Keeping the places of moved classes, since a pickle names each class by its module."""

import sys
from types import ModuleType


def keep_place(module: str, *classes: type) -> None:
    """Make these classes findable in the module that once defined them."""
    former = sys.modules.setdefault(module, ModuleType(module))
    vars(former).update({moved.__name__: moved for moved in classes})
