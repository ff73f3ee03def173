"""The tilegp command, as the package carries it."""

import os
import sys

from ._command import binary


def main() -> None:
    """Replace this process with the command."""
    os.execv(binary(), ["tilegp", *sys.argv[1:]])


if __name__ == "__main__":
    main()
