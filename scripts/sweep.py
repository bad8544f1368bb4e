"""The same as `epfgraph sweep`."""

import sys

from epfgraph.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["sweep", *sys.argv[1:]]))
