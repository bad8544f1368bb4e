"""A folder's earlier result, which waits in `superseded/pending` until the new one is there."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

SUPERSEDED = "superseded"


class Earlier:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.path = folder / SUPERSEDED / "pending"

    def take(self, files: Iterable[Path]) -> None:
        _move(files, self._folder, self.path)

    def give_back(self, files: Iterable[Path]) -> None:
        _move(files, self.path, self._folder)
        self.drop()

    def keep_as(self, name: str) -> Path:
        kept = self.path.with_name(name)
        shutil.rmtree(kept, ignore_errors=True)  # the same result, set aside once before
        return self.path.rename(kept)

    def drop(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        with suppress(OSError):  # unless it holds others
            self.path.parent.rmdir()


def _move(files: Iterable[Path], source: Path, destination: Path) -> None:
    for file in files:
        target = destination / file.relative_to(source)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, target)
        if file.parent != source:
            with suppress(OSError):
                file.parent.rmdir()
