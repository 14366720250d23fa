"""Copies of a configuration, several times as fast as `copy.deepcopy` makes them."""

import io
import pickle
from typing import Any

from omegaconf import DictConfig


class Template:
    """A configuration as it is now, pickled. Classes stay aside, as Hydra reloads its plugins'."""

    def __init__(self, config: DictConfig) -> None:
        classes: list[type] = []

        class Pickler(pickle.Pickler):
            def persistent_id(self, value: Any) -> int | None:
                if not isinstance(value, type):
                    return None
                if value not in classes:
                    classes.append(value)
                return classes.index(value)

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> type:
                return classes[number]

        file = io.BytesIO()
        Pickler(file).dump(config)
        self._data, self._unpickler = file.getvalue(), Unpickler

    def copy(self) -> DictConfig:
        """A new copy, which shares nothing with the others."""
        return self._unpickler(io.BytesIO(self._data)).load()
