"""`python -m eibif` is the command line."""

import sys

from eibif.cli import main

if __name__ == "__main__":
    sys.exit(main())
