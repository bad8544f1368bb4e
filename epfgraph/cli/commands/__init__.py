"""One module for each command; `epfgraph.cli.main` finds them by name."""
