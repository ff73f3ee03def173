"""Shows the command's progress."""

import shutil
import sys
import time
from collections.abc import Callable
from typing import Optional

# A Callback takes a text, and the share of the present step that is done, if that is known.
Callback = Callable[[str, Optional[float]], None]


class Listener:
    """Passes progress to a function, if there is one."""

    def __init__(self, callback: Callback | None = None) -> None:
        self._callback = callback

    def show(self, text: str, fraction: float | None) -> None:
        if self._callback is not None:
            self._callback(text, fraction)

    def clear(self) -> None:
        """Make way for other output."""


class Display(Listener):
    """Redraws one line in a terminal or a notebook, and elsewhere prints one every ten seconds.

    A command that takes under a second shows nothing.
    """

    def __init__(self) -> None:
        super().__init__()
        self._redraws = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._due = time.monotonic() + 1
        self._drawn = 0

    def show(self, text: str, fraction: float | None) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + (0.1 if self._redraws else 10)
        if fraction is not None:
            text = f"[{'=' * round(20 * fraction):20}] {fraction:4.0%} {text}"
        if self._redraws:
            text = text[: shutil.get_terminal_size().columns - 1]
            print("\r" + text.ljust(self._drawn), end="", file=sys.stderr, flush=True)
            self._drawn = len(text)
        else:
            print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0
