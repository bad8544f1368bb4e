"""The same as `epfgraph select`."""

import sys

from epfgraph.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["select", *sys.argv[1:]]))
