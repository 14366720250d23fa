"""A line on standard error that shows what a long computation is doing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_QUIET_S = 5
_bar: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def shown(enabled: bool) -> Iterator[None]:
    """Show the `tick`s made inside, once the work has taken a few seconds."""
    if not enabled:
        yield
        return
    from tqdm import tqdm

    layout = "{desc} [step {n}, {elapsed}]"
    with tqdm(bar_format=layout, delay=_QUIET_S, mininterval=1, miniters=0, leave=False) as bar:
        token = _bar.set(bar)
        try:
            yield
        finally:
            _bar.reset(token)


def stage(text: str) -> None:
    """Name the work that follows."""
    if (bar := _bar.get()) is not None:
        bar.set_description_str(text, refresh=False)
        bar.update(0)


def tick() -> None:
    """Count one step of it."""
    if (bar := _bar.get()) is not None:
        bar.update()
