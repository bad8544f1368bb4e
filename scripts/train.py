"""The same as `epfgraph train`."""

import sys

from epfgraph.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["train", *sys.argv[1:]]))
