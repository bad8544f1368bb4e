"""A job for workers, in a module that is quick to import."""

import os


def die_at_first(file, deaths):
    with file.open("a") as marks:
        print("died?", flush=True)  # must not disturb the answer
        marks.write("x")
    if len(file.read_text()) <= deaths:
        os._exit(1)
    return "done"
