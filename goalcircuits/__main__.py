"""`python -m goalcircuits` is the command."""

import sys

from goalcircuits.cli import main

if __name__ == "__main__":
    sys.exit(main())
