"""`python -m eibif` is the command line."""

import sys

from eibif.cli import run

if __name__ == "__main__":
    sys.exit(run())
