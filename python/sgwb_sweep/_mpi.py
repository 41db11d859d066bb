"""The other ranks, through mpi4py. It is imported only under a launcher, since importing it starts MPI."""

import functools
from typing import Any

from . import _core
from ._core import InputError


class Ranks:
    """On a communicator of its own, so that the script's own messages never mix with ours."""

    def __init__(self, mpi: Any) -> None:
        self.mpi = mpi
        self.world = mpi.COMM_WORLD.Dup()
        self.rank: int = self.world.rank
        self.size: int = self.world.size
        self.node: str = mpi.Get_processor_name()
        # Each with its bytes, which must live until it is done.
        self.sending: list[tuple[Any, bytes]] = []

    def send(self, to: int, message: bytes) -> None:
        """Never waits: the receiver may be sending a long message to us."""
        self.sending.append((self.world.Isend([message, self.mpi.BYTE], to), message))

    def poll(self) -> tuple[int, bytes] | None:
        """Never waits: a blocked receive would burn the core that this rank computes on."""
        self.sending = [pending for pending in self.sending if not pending[0].Test()]
        status = self.mpi.Status()
        # A probe that finds nothing makes progress on its way out, so a second may succeed.
        for _ in range(2):
            if self.world.Iprobe(status=status):
                message = bytearray(status.Get_count(self.mpi.BYTE))
                self.world.Recv([message, self.mpi.BYTE], status.source, status.tag)
                return status.source, bytes(message)
        return None

    def flush(self) -> None:
        self.mpi.Request.Waitall([request for request, _ in self.sending])
        self.sending = []

    def abort(self) -> None:
        self.world.Abort(1)


def world() -> Any:
    """The module MPI, if there are other ranks or may be."""
    launched = _core.launched()
    if launched is None:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if launched == 1:
            return None
        raise InputError(
            f"{launched} ranks were started, but without mpi4py each would run a copy of its own ({error}). "
            "Install mpi4py, or start one process, which uses threads"
        ) from None
    return MPI


@functools.cache
def connect() -> Ranks | None:
    """All ranks must call it."""
    mpi = world()
    if mpi is not None and mpi.Query_thread() < mpi.THREAD_SERIALIZED:
        raise InputError('MPI was started for one thread only: leave mpi4py.rc.thread_level at "multiple" or "serialized"')
    return None if mpi is None else Ranks(mpi)


def flush() -> None:
    if connect.cache_info().currsize and (ranks := connect()):
        ranks.flush()


def rank() -> int:
    """This process's MPI rank, or 0 if it is alone. Let only rank 0 print and write files."""
    mpi = world()
    return 0 if mpi is None else int(mpi.COMM_WORLD.rank)
