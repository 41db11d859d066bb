"""The `sgwb` command."""

import signal
import sys

from . import _core, _mpi


def main() -> None:
    # The command handles Ctrl-C and Slurm's notice itself.
    for number in (signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, signal.SIG_DFL)
    code = _core.command_line(["sgwb", *sys.argv[1:]], _mpi.connect)
    _mpi.flush()
    sys.exit(code)


if __name__ == "__main__":
    main()
