"""Runs the command, and turns its log and exit status into Python's warnings and errors."""

import json
import os
import subprocess
import sys
import traceback
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ._progress import Listener

# JSON is an object that the command has printed.
JSON = dict[str, Any]

_WRONG_INPUT, _NOT_CONVERGED = 2, 3
_PACKAGE = Path(__file__).parent


class TilegpError(RuntimeError):
    """The command failed."""


class InputError(TilegpError, ValueError):
    """The data or the arguments are wrong."""


class TilegpWarning(UserWarning):
    """Something about the data or the result is doubtful."""


class ConvergenceWarning(TilegpWarning):
    """A fit did not converge. It holds the best parameters that were found."""


def binary() -> str:
    """Return the command's path: that in the variable TILEGP_BINARY, or else the package's own."""
    path = os.environ.get("TILEGP_BINARY") or str(_PACKAGE / "bin" / "tilegp")
    if not (os.path.isfile(path) and os.access(path, os.X_OK)):
        raise TilegpError(f"{path} is not a program: install tilegp's wheel, or set TILEGP_BINARY to the command")
    return path


def warn(message: str, category: type[TilegpWarning] = TilegpWarning) -> None:
    """Warn at the line that called the package."""
    files = [Path(frame.f_code.co_filename) for frame, _ in traceback.walk_stack(sys._getframe())]
    inside = next((depth for depth, file in enumerate(files) if file.parent != _PACKAGE), 0)
    warnings.warn(message, category, stacklevel=inside + 1)


def execute(arguments: Sequence[str], folder: Path, secrets: Mapping[str, str], listener: Listener) -> str:
    """Return what the command prints. Its temporary files go into the folder."""
    printed, complaints = folder / "printed", []
    with printed.open("wb") as output, subprocess.Popen(
        [binary(), "--json", "--log-format=json", "--progress-every=250ms", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=subprocess.PIPE,
        env={**os.environ, **secrets, "TMPDIR": str(folder)},
        encoding="utf-8",
        errors="replace",
        # A terminal's Ctrl-C would count as a second signal, at which the command no longer cleans up.
        start_new_session=True,
    ) as process:
        try:
            for line in process.stderr or ():
                complaints += _relay(line.replace(f"{folder}{os.sep}", ""), listener)
            process.wait()
        finally:
            _stop(process)
            listener.clear()
    message = "".join(complaints).strip().removeprefix("tilegp: ")
    if process.returncode == _NOT_CONVERGED:
        warn(message, ConvergenceWarning)
    elif process.returncode == _WRONG_INPUT and not any(line.startswith("goroutine ") for line in complaints):
        raise InputError(message)  # Go's own crashes have this status too
    elif process.returncode < 0:
        raise TilegpError(f"tilegp was ended by signal {-process.returncode}, perhaps for lack of memory. {message}")
    elif process.returncode != 0:
        raise TilegpError(message)
    return printed.read_text(encoding="utf-8")


def _relay(line: str, listener: Listener) -> list[str]:
    """Pass on a record of the log. Return any other line, which is part of an error."""
    if not line.startswith('{"level":'):
        return [line]
    record = json.loads(line)
    if record["level"] in ("debug", "info"):
        listener.show(record["message"], record.get("fraction"))
    else:
        listener.clear()
        details = [f"{key}: {value}" for key, value in record.items() if key not in ("level", "time", "message")]
        warn("; ".join([record["message"].removeprefix("note: "), *details]))
    return []


def _stop(process: "subprocess.Popen[str]") -> None:
    """Ask a command that still runs to stop, which takes it two seconds at most."""
    if process.poll() is not None:
        return
    process.terminate()
    try:
        process.communicate(timeout=5)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()
