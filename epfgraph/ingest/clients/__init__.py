"""One client for each data service. A module here that defines `CLIENT` or `CLIENTS` is found."""
