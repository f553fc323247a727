"""`python -m bobpy` is the command `bobpy`."""

import sys

from bobpy.cli import main

if __name__ == "__main__":
    sys.exit(main())
