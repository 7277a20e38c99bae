"""The command line, for an installation by pip."""

import os
import sys

from ._program import PROGRAM


def main() -> None:
    os.execv(PROGRAM, ["lpcircuit", *sys.argv[1:]])


if __name__ == "__main__":
    main()
