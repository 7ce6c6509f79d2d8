"""Recompute the paper's 176 trial counts and compare them with the published ones.

The same as `diagnb check`; `--help` lists the options.
"""

import sys

from diagnb._cli import main

if __name__ == "__main__":
    sys.exit(main(["check", *sys.argv[1:]]))
