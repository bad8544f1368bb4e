"""One reader for each layout of file. A module here that defines `READER` is found."""
