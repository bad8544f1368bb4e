"""The SQLite file of the daily job: one job at a time, and every change whole or not at all."""

import io
import logging
import math
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from epfgraph.common.errors import RunError, check_format
from epfgraph.common.files import Arrays, only_writer

log = logging.getLogger(__name__)

FORMAT_VERSION = 3  # adds the products, and has fits that version 0.3 cannot read

_APPLICATION_ID = int.from_bytes(b"epfg")
_JOB_PATIENCE = 3 * 3600  # seconds; the job ahead may be fitting
_READER_PATIENCE = 120
_NEW_IN_FORMAT_2 = "-- New in format 2."
_NEW_IN_FORMAT_3 = "-- New in format 3."


@contextmanager
def connected(path: Path, patience: float = math.inf) -> Iterator[sqlite3.Connection]:
    """The store, made or upgraded if need be. Another job may hold it for `patience` seconds."""
    if path.is_dir():
        raise RunError(f"The store {path} is a folder. Give a file, such as forecasts.sqlite.")
    path = path.resolve()  # all names of a file share its lock
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = path.with_name(f".{path.name}.lock")
    try:
        with (
            only_writer(path, lock, min(patience, _JOB_PATIENCE), "End it, or try again."),
            closing(sqlite3.connect(path, _READER_PATIENCE, isolation_level=None)) as connection,
        ):
            _prepare(connection, path)
            yield connection
    except sqlite3.DatabaseError as error:
        raise RunError(
            f"Cannot use the store {path}: {error}. Check that it is a store, writable and not "
            "held by another program; if it is damaged, restore it or give a new file."
        ) from error


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def packed(arrays: Arrays) -> bytes:
    content = io.BytesIO()
    np.savez_compressed(content, allow_pickle=False, **arrays)
    return content.getvalue()


def unpacked(content: bytes) -> Arrays:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            return dict(stored)
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise sqlite3.DatabaseError(f"it holds a damaged fit or record ({error})") from error


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    application, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if not application and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        connection.executescript(
            f"BEGIN IMMEDIATE; {_schema()} PRAGMA application_id = {_APPLICATION_ID}; "
            f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
        )
    elif application != _APPLICATION_ID:
        raise RunError(f"{path} is another program's database. Give a new file as the store.")
    elif version != FORMAT_VERSION:
        check_format(path, version, FORMAT_VERSION)
        latest = _schema().partition(_NEW_IN_FORMAT_3)[2]
        changes = _from_format_1(connection) if version == 1 else latest
        connection.executescript(
            f"BEGIN IMMEDIATE; {changes} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
        )
        log.info("%s now has a format that earlier versions of epfgraph cannot open.", path)


def _schema() -> str:
    return Path(__file__).with_name("store_schema.sql").read_text(encoding="utf-8")


def _from_format_1(connection: sqlite3.Connection) -> str:
    """Format 1 allowed one issue a morning, and SQLite can change a key only with a new table."""
    table, *attached = (  # with whatever columns, indices and triggers the user has added
        sql
        for (sql,) in connection.execute(
            """SELECT sql FROM sqlite_master WHERE tbl_name = 'issues' AND sql IS NOT NULL
            ORDER BY type != 'table'"""
        )
    )
    return f"""
        DROP VIEW IF EXISTS scores;
        DROP VIEW IF EXISTS scored;
        CREATE TEMPORARY TABLE old_issues AS SELECT * FROM issues;
        DROP TABLE issues;
        {table.replace("information, morning)", "information, issue)")};
        INSERT INTO issues SELECT * FROM old_issues;
        DROP TABLE old_issues;
        {"".join(f"{sql};" for sql in attached)}
        {_schema().partition(_NEW_IN_FORMAT_2)[2]}
        INSERT INTO tracks (run, information, track)
        SELECT DISTINCT run, information, model FROM issues;
    """
