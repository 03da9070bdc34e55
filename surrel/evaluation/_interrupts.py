"""Ctrl-C, held back just long enough to save the results that have arrived."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_GRACE = 0.5  # seconds


@contextmanager
def gentle_interrupt(on_interrupt: Callable[[], None]) -> Iterator[None]:
    """Answer Ctrl-C with ``on_interrupt()``, and raise it when the block or a short grace ends.

    A second Ctrl-C is raised at once. A program's own handler of the signal is left in place.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    timer = threading.Timer(_GRACE, _interrupt_main_thread)

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        on_interrupt()
        timer.start()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if timer.ident:
            timer.cancel()
            timer.join()
            raise KeyboardInterrupt  # It takes the place of any error that it caused.


def _interrupt_main_thread() -> None:
    if hasattr(signal, "pthread_kill"):  # Only a real signal ends a sleep or a wait.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()
