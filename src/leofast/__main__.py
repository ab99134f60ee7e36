"""`python -m leofast`, the same as the `leofast` command."""

import sys

from leofast.cli import command

if __name__ == "__main__":
    sys.exit(command())
