"""Ctrl-C while a conic problem is built or solved.

SCS installs a SIGINT handler of its own. It reports a signal that comes between its iterations,
but forgets one that comes while it factorises or finishes, which is much of a short solve. So it
runs in a second thread, and the main thread takes the signal before any handler does.
"""

import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Answer = dict[str, Any]
_P = ParamSpec("_P")
_T = TypeVar("_T")


def interruptible(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Raise at its end a Ctrl-C that was swallowed inside, as SciPy's `vstack` at times does."""

    @wraps(function)
    def guarded(*arguments: _P.args, **options: _P.kwargs) -> _T:
        main = threading.current_thread() is threading.main_thread()
        if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return function(*arguments, **options)
        pressed = []

        def press(*_: object) -> None:
            pressed.append(True)
            signal.signal(signal.SIGINT, signal.default_int_handler)
            raise KeyboardInterrupt

        signal.signal(signal.SIGINT, press)
        try:
            return function(*arguments, **options)
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if pressed:
                raise KeyboardInterrupt

    return guarded


def run_scs(solve: Callable[[], Answer]) -> Answer:
    """The answer of `solve`, which calls SCS. Ctrl-C meanwhile raises KeyboardInterrupt."""
    import scs

    main = threading.current_thread() is threading.main_thread()
    answer = _watched(solve) if main and signal.getsignal(signal.SIGINT) is not None else solve()
    if answer["info"]["status_val"] == scs.SIGINT:
        raise KeyboardInterrupt
    return answer


def _watched(solve: Callable[[], Answer]) -> Answer:
    if sys.platform != "linux":  # Elsewhere there is no `sigtimedwait`.
        return solve()
    outcome: Future[Answer] = Future()
    waiter, waiting, pressed = threading.get_ident(), threading.Event(), []
    awaited = {signal.SIGINT, signal.SIGURG}

    def work() -> None:
        waiting.wait()
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)
        signal.pthread_kill(waiter, signal.SIGURG)  # It ends the wait, and is otherwise ignored.

    worker = threading.Thread(target=work, daemon=True)
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    try:
        worker.start()
        waiting.set()
        while not (pressed or outcome.done()):
            if (caught := signal.sigtimedwait(awaited, 1.0)) and caught.si_signo == signal.SIGINT:
                pressed.append(True)
    finally:
        waiting.set()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        while worker.is_alive():
            if not outcome.done():
                signal.raise_signal(signal.SIGINT)  # Until SCS is at a stage where it listens.
            worker.join(0.01)
        signal.signal(signal.SIGINT, handler)
    if pressed:
        raise KeyboardInterrupt
    return outcome.result()
