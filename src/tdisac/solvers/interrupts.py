"""Ctrl-C while SCS runs.

SCS installs a SIGINT handler of its own. It reports a signal that comes between its iterations,
but forgets one that comes while it factorises or finishes, which is much of a short solve. So it
runs in a second thread, and the main thread takes the signal before any handler does.
"""

import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

Answer = dict[str, Any]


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
