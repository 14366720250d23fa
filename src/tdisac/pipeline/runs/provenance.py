"""Which code made a result."""

import hashlib
import json
import platform
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

import tdisac
from tdisac.arrays import Array

_NUMERICAL = ("numpy", "scipy", "cvxpy", "scs", "clarabel")
_OTHERS = ("hydra-core", "omegaconf", "mlflow", "joblib")
_PACKAGE = Path(tdisac.__file__).parent


def digest(value: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def array_digest(array: Array | None) -> str | None:
    """A hash of every number in `array`."""
    return None if array is None else hashlib.sha256(array.tobytes()).hexdigest()


@cache
def versions() -> dict[str, str]:
    """Of Python, this package and its main dependencies."""
    found = {name: metadata.version(name) for name in (*_NUMERICAL, *_OTHERS)}
    return {"tdisac": tdisac.__version__, "python": platform.python_version(), **found}


def code_version(*classes: type) -> str:
    """A hash of this package's source, the numerical libraries' versions and users' `classes`.

    It changes with any edit, whether or not the edit is committed or the version raised.
    """
    own = [_module_hash(base.__module__) for kind in classes for base in kind.__mro__]
    return digest([_package_hash(), [versions()[name] for name in _NUMERICAL], own])


@cache
def _package_hash() -> str:
    """Figures only read results, so restyling one need not repeat its runs."""
    files = sorted(set(_PACKAGE.rglob("*.py")) - set(_PACKAGE.glob("figures/*.py")))
    return digest([_file_hash(path) for path in files])


@cache
def _module_hash(name: str) -> list[str]:
    """Of a user's module, and of the modules below its folder that it uses, however indirectly."""
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None or name.partition(".")[0] in ("tdisac", *sys.stdlib_module_names):
        return []
    home, hashes, waiting = Path(file).parent, {}, [name]
    while waiting:
        module = sys.modules.get(waiting.pop())
        path = Path(getattr(module, "__file__", None) or "")
        own = path.is_relative_to(home) and "site-packages" not in path.relative_to(home).parts
        if own and module and module.__name__ not in hashes and not path.is_relative_to(_PACKAGE):
            hashes[module.__name__] = _file_hash(path)
            for value in vars(module).values():
                used = (
                    value.__name__
                    if isinstance(value, type(sys))
                    else getattr(value, "__module__", "")
                )
                waiting.append(str(used))
    return sorted(hashes.values())


def _file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
