"""What the core has to say: notes, warnings and progress."""

import importlib.util
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

from . import _core


class ResultWarning(UserWarning):
    """A result did not converge, fits badly, lies outside the prior, or rests on an assumption."""


def warn(messages: Iterable[str]) -> None:
    """As from the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(message, ResultWarning, stacklevel=level)


def is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Screen:
    """Prints notes as they come, and keeps warnings for the end, since a filter may turn them into exceptions."""

    def __init__(self, quiet: bool = False) -> None:
        self.quiet = quiet
        self.has_bar = not quiet and (is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty()))
        self.bar: Any = None
        self.warnings: list[str] = []

    def relay(self) -> None:
        for level, text in _core.messages():
            if level != "INFO":
                self.warnings.append(text)
            elif self.bar is not None:
                self.bar.write(text, file=sys.stderr)
            elif not self.quiet:
                print(text, file=sys.stderr)

    def show(self, ended: int, total: int) -> None:
        self.relay()
        if self.bar is not None and (total != self.bar.total or ended < self.bar.n):
            self.close()
        if self.has_bar and self.bar is None and ended < total:
            has_widgets = is_in_notebook() and importlib.util.find_spec("ipywidgets") is not None
            tqdm = importlib.import_module("tqdm.notebook" if has_widgets else "tqdm").tqdm
            self.bar = tqdm(total=total, initial=ended, unit="task", leave=False)
        if self.bar is not None:
            self.bar.update(ended - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
            self.bar = None


def relay() -> None:
    """For a call that has no progress to show."""
    screen = Screen()
    screen.relay()
    warn(screen.warnings)
