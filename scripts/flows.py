"""The same as `epfgraph flows`."""

import sys

from epfgraph.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["flows", *sys.argv[1:]]))
