"""Ctrl-C and Slurm's signals, during a study and between two."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

# The command's exit code for a run that the same call will finish.
STOPPED_EARLY = 75

# Slurm gives its notice once. If that was too late to stop one study, it stops the next.
notice = threading.Event()


def stop_early(*_: object) -> NoReturn:
    notice.clear()
    raise SystemExit(STOPPED_EARLY)


def is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def on_signals(stop: Callable[[], None]) -> Iterator[list[int]]:
    """Lets Ctrl-C and Slurm's signals call `stop`, unless the script handles them itself. Gives those that came."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        if number == signal.SIGUSR1:
            notice.set()
        stop()

    usual: tuple[Any, ...] = (signal.SIG_DFL, signal.default_int_handler, stop_early)
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)}
    ours = [number for number, handler in before.items() if is_main_thread() and handler in usual]
    for number in ours:
        signal.signal(number, handle)
    try:
        yield received
    finally:
        for number in ours:
            signal.signal(number, before[number])


# Between two studies the notice would kill the script.
if is_main_thread() and signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL:
    signal.signal(signal.SIGUSR1, stop_early)
