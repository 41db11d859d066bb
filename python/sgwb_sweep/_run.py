"""Carries out a study on a thread of its own, so that this one can show progress and hear Ctrl-C."""

import atexit
import concurrent.futures
import functools
import shutil
import signal
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypedDict

from . import _core, _mpi
from ._core import InputError
from ._job import PathLike, Settings
from ._messages import Screen, warn
from ._result import Result
from ._signals import notice, on_signals, stop_early

# After Ctrl-C, the seconds for which a call waits. What is still being saved then goes on in the background.
PATIENCE = 1.5

Outcome = tuple[bool, str, list[str]]

# The temporary folder of each call that has not finished, so that the same call goes on there.
unfinished: dict[tuple[str, int], Path] = {}
lingering: list["concurrent.futures.Future[Outcome | None]"] = []


class Options(TypedDict, total=False):
    """How a study runs. None of it changes a result."""

    threads: int | None
    time_limit: float | str | None
    quiet: bool


@functools.cache
def scratch() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="sgwb-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def seconds(time_limit: float | str | None) -> float | None:
    if isinstance(time_limit, str):
        return _core.time_limit(time_limit)
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time_limit: expected a positive number of seconds, not {time_limit}")
    return time_limit


def watch(run: _core.Run, work: Callable[[], Outcome | None], screen: Screen, is_alone: bool) -> Outcome | None:
    """The outcome of `work`. After a signal it raises what that signal means, once finished work is safe."""
    executor = concurrent.futures.ThreadPoolExecutor(1)
    with on_signals(run.stop) as received:
        future = executor.submit(work)
        executor.shutdown(wait=False)
        try:
            while not received and not concurrent.futures.wait([future], 0.1).done:
                screen.show(*run.progress())
        finally:
            run.stop()
            # Other ranks are waiting for this one, and Slurm gives its notice minutes ahead.
            is_urgent = is_alone and set(received) <= {signal.SIGINT}
            lingering.extend(concurrent.futures.wait([future], PATIENCE if is_urgent else None).not_done)
            screen.close()
            screen.relay()
    if signal.SIGINT in received:
        raise KeyboardInterrupt("finished work is kept, and the same call goes on from there")
    outcome = future.result()
    if received and not (outcome and outcome[0]):
        stop_early()
    return outcome


def shared(ranks: _mpi.Ranks, own: Callable[[], tuple[Path, Outcome | None]]) -> tuple[Path, Outcome | None]:
    """Gives every rank the coordinator's outcome, or its error, so that their scripts stay in step."""
    try:
        outcome = own()
    except BaseException as error:
        ranks.flush()
        # The user's own exception may not survive pickling.
        is_plain = type(error) in (InputError, RuntimeError, KeyboardInterrupt, SystemExit)
        theirs = ranks.world.bcast(error if is_plain else RuntimeError(f"rank 0 raised {error!r}"))
        # A signal that came too late to stop the run changes nothing for it.
        if ranks.rank > 0 and not isinstance(theirs, BaseException):
            return theirs  # type: ignore[no-any-return]
        raise
    ranks.flush()
    theirs = ranks.world.bcast(outcome)
    if isinstance(theirs, BaseException):
        raise theirs
    return theirs  # type: ignore[no-any-return]


def execute(command: str, settings: Settings, out: PathLike | None, options: Options) -> Result:
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(f"{command}() got an unexpected keyword argument {unknown.pop()!r}")
    threads = options.get("threads")
    if threads is not None and threads not in range(1, 1025):
        raise InputError(f"threads: expected a whole number from 1 to 1024, not {threads!r}")
    if notice.is_set():
        stop_early()
    ranks = _mpi.connect()
    is_coordinator = ranks is None or ranks.rank == 0
    screen = Screen(options.get("quiet", False) or not is_coordinator)
    concurrent.futures.wait(lingering)
    lingering.clear()

    call = (command, settings.digest() if out is None else 0)
    if out is None and call not in unfinished:
        unfinished[call] = Path(tempfile.mkdtemp(dir=scratch())) / ("simulation.h5" if command == "simulate" else command)
    path = unfinished[call] if out is None else Path(out)
    run = _core.Run(seconds(options.get("time_limit")))
    work = functools.partial(run.execute, command, settings.request(), path, threads, ranks)

    def own() -> tuple[Path, Outcome | None]:
        try:
            return path.absolute(), watch(run, work, screen, ranks is None)
        except InputError:
            # The user will mend something, and then it is another study.
            unfinished.pop(call, None)
            raise

    folder, outcome = own() if ranks is None else shared(ranks, own)
    assert outcome is not None, "the coordinator always has one"
    complete, verdict, warnings = outcome
    if complete:
        unfinished.pop(call, None)
    warn([*screen.warnings, *warnings] if is_coordinator else screen.warnings)
    return Result(folder, command, complete, verdict, tuple(warnings))
