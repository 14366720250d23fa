"""Importing SciPy touches every part of NumPy, which loads its Fortran and testing tools."""

import importlib
import sys
from types import ModuleType
from typing import Any

import numpy as np


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self.__name__), name)


def defer() -> None:
    """Have those two load on first use."""
    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules:
            setattr(np, name, _Deferred(f"numpy.{name}"))
