"""`python -m leofast`, the same as the `leofast` command."""

import sys

from leofast.cli import main

if __name__ == "__main__":
    sys.exit(main())
