"""Files that are written whole or not at all, and read without running stored code."""

import logging
import math
import os
import time
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from epfgraph.common.errors import EpfgraphError, RunError, SettingsError

log = logging.getLogger(__name__)

Arrays = dict[str, np.ndarray]

PARTIAL_SUFFIX = ".partial"

_QUIET_WAIT = 2  # seconds; most writers are done by then
_LONGEST_WRITE = 3600  # seconds


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has ended well."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise EpfgraphError(f"Cannot write {path}: {error.strerror or error}.") from error


def remove_leftovers(folder: Path, names: str, shared: bool = False) -> None:
    """Delete the scratch files that a killed writer left for the files that match `names`.

    In a `shared` folder the young ones stay, as their writer may still be at work.
    """
    pattern = Path(names)
    for leftover in folder.glob(str(pattern.with_name(f".{pattern.name}.*{PARTIAL_SUFFIX}"))):
        with suppress(FileNotFoundError):
            if not shared or time.time() - leftover.stat().st_mtime > _LONGEST_WRITE:
                leftover.unlink()


@contextmanager
def only_writer(
    path: Path, lock_file: Path, patience: float = math.inf, remedy: str = "Try again."
) -> Iterator[None]:
    """Be the only process that writes `path`. Another may go first, for `patience` seconds."""
    lock, quietly = FileLock(lock_file), min(patience, _QUIET_WAIT)
    try:
        with suppress(Timeout):
            lock.acquire(timeout=quietly)
        if not lock.is_locked:
            if patience > quietly:
                log.info("Waiting for another process that is writing %s.", path)
            lock.acquire(timeout=patience - quietly)
    except Timeout:
        waited = f" after {patience:.0f} s" if patience else ""
        raise RunError(f"Another process still holds {path}{waited}. {remedy}") from None
    try:
        yield
    finally:
        lock.release()


def out_folder(out: str | Path | None) -> Path | None:
    """The folder that `--out` names. It is checked before the work begins, and not yet made."""
    if out is None:
        return None
    folder = Path(out).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise SettingsError(f"Cannot write into {folder}: {nearest} is a file. Give a folder.")
    return folder


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_arrays(path: Path, arrays: Mapping[str, np.ndarray], compress: bool = True) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        (np.savez_compressed if compress else np.savez)(file, allow_pickle=False, **arrays)


def read_arrays(path: Path) -> Arrays:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return {name: stored[name] for name in stored.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise RunError(
            f"{path} is missing or damaged ({error}). Restore it, or train again into a new folder."
        ) from error


def nest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """Put arrays under a prefix, so that the states of several parts share one file."""
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def unnest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    start = f"{prefix}/"
    return {name[len(start) :]: arrays[name] for name in arrays if name.startswith(start)}


def text_to_array(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), dtype=np.uint8)


def array_to_text(array: np.ndarray) -> str:
    return array.tobytes().decode()
