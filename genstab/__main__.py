"""`python -m genstab` is the `genstab` command."""

import sys

from genstab.cli import main

if __name__ == "__main__":
    sys.exit(main())
