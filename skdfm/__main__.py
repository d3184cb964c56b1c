"""``python -m skdfm``."""

import sys

from skdfm.cli import main

if __name__ == "__main__":
    sys.exit(main())
