"""The files behind what a user names: in folders, in zip and gzip archives, in workbooks."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from glob import glob
from pathlib import Path, PurePath
from typing import IO

from epfgraph.common.errors import DataError
from epfgraph.ingest.tabular.binary import read_parquet, read_workbook
from epfgraph.ingest.tabular.blocks import Grid
from epfgraph.ingest.tabular.delimited import read_delimited
from epfgraph.ingest.tabular.html_table import is_html_table, read_html
from epfgraph.ingest.tabular.json_table import is_json, read_json
from epfgraph.ingest.tabular.raw_table import SAMPLE_ROWS, RawTable
from epfgraph.ingest.tabular.text import as_utf8
from epfgraph.ingest.tabular.xml_table import is_xml, read_xml

GIB = 2**30
MAX_FILE_BYTES = 8 * GIB
MAX_ARCHIVE_BYTES = 64 * GIB
MAX_EXPANSION = 300  # real extracts grow 10 to 40 times
MAX_ARCHIVE_DEPTH = 3
MAX_ARCHIVE_FILES = 100_000
_ALWAYS_ALLOWED_BYTES = 2**26
_STEP = 2**22  # bytes read at a time

_ZIP, _GZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True, eq=False)
class File:
    """The content of one file, or of one member of an archive, one sheet or one block of rows."""

    name: str  # for messages; with the archive that it came from
    content: bytes
    modified: datetime | None = None
    cells: RawTable | None = None  # of a file that is not text
    grid: Grid | None = None  # of a sheet or a block
    sheet: str = ""
    is_block: bool = False  # one of several tables in its sheet or text

    @property
    def whole_name(self) -> str:
        return self.name.removesuffix(f", sheet {self.sheet}")

    @property
    def span(self) -> str:
        """The lines of a block, as --rows takes them."""
        return f"{self.grid.lines[0]}:{self.grid.lines[-1]}" if self.grid else ""

    @property
    def place(self) -> str:
        return f"{self.name}, rows {self.span}" if self.is_block else self.name

    @property
    def stem(self) -> str:
        return PurePath(self.name).name.replace(".csv", "").replace(".CSV", "")

    @cached_property
    def text(self) -> bytes:
        """The content in UTF-8."""
        return as_utf8(self.name, self.content)

    @cached_property
    def head(self) -> str:
        """The beginning of the text, enough to recognise it."""
        return self.text[: 2**16].decode(errors="ignore").lstrip()

    @cached_property
    def table(self) -> RawTable | None:
        if self.cells is not None:
            return self.cells
        if self.grid is not None:
            return self.grid.table(self.name)
        if is_json(self.head):
            return read_json(self.name, self.text)
        if is_html_table(self.head):
            return read_html(self.text).table(self.name)
        if is_xml(self.head):
            return read_xml(self.name, self.text)
        return read_delimited(self.name, self.text) if self.is_delimited else None

    @cached_property
    def is_delimited(self) -> bool:
        if is_json(self.head):
            return False
        lines = [line for line in self.head.splitlines()[:SAMPLE_ROWS] if line.strip()]
        rows = sum(bool(re.search(r"\d.*[,;\t|]|[,;\t|].*\d", line[:500])) for line in lines)
        is_text = bool(lines) and self.head.count("\0") < 10 and not self.head.startswith("<")
        timed = sum(
            bool(re.search(r"\d:\d\d[^,;\t|]{0,30}[,;\t|].*\d", line[:500])) for line in lines
        )
        says_so = self.name.lower().endswith((".csv", ".tsv"))
        return is_text and (2 * rows >= len(lines) or timed > 1 or says_so)

    @property
    def known_table(self) -> RawTable:
        """For a reader that has recognised the file by its table."""
        assert self.table is not None
        return self.table


def list_paths(paths: Sequence[str | Path], leave_out: Path) -> list[Path]:
    """The files that are named, and those in the folders that are, except below `leave_out`."""
    files: list[Path] = []
    for given in (Path(path).expanduser() for path in paths):
        # Not every shell expands patterns.
        matches = [given] if given.exists() else sorted(map(Path, glob(str(given))))  # noqa: PTH207
        if not matches:
            raise DataError(f"{given} does not exist. Check the path.")
        for path in matches:
            if not path.is_dir():
                files.append(path)
                continue
            own = leave_out.resolve() if leave_out.resolve() != path.resolve() else None
            files += [
                file
                for file in sorted(path.rglob("*"))
                if file.is_file()
                and not _is_litter(file.relative_to(path))
                and own not in file.resolve().parents
            ]
    return files


def read_bytes(file: Path, remedy_if_empty: str) -> bytes:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read {file}: {error.strerror or error}.") from None
    if not content.strip():
        raise DataError(f"{file} is empty. {remedy_if_empty}")
    return content


def open_path(path: Path) -> Iterator[File]:
    try:
        state = path.stat()
        _check_size(str(path), state.st_size)
        with path.open("rb") as stream:
            content = stream.read(state.st_size)
            content += _read_up_to(stream, MAX_FILE_BYTES + 1)  # a pipe states no size
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror or error}.") from None
    _check_size(str(path), len(content))
    return unpack(File(str(path), content, datetime.fromtimestamp(int(state.st_mtime), UTC)))


def unpack(file: File) -> Iterator[File]:
    """The file itself, or one after another the files or sheets in it."""
    return _unpack(file, _Allowance(file.name, _allowed(len(file.content))), depth=0)


def _allowed(packed_size: int) -> int:
    return min(max(MAX_EXPANSION * packed_size, _ALWAYS_ALLOWED_BYTES), MAX_ARCHIVE_BYTES)


@dataclass
class _Allowance:
    """What one archive, with all archives in it, may still expand to."""

    name: str
    size: int
    files: int = MAX_ARCHIVE_FILES

    def spend(self, size: int, files: int) -> None:
        self.size, self.files = self.size - size, self.files - files
        if self.size < 0 or self.files < 0:
            raise DataError(
                f"{self.name} expands beyond the limit of {MAX_EXPANSION} times its size, "
                f"{MAX_ARCHIVE_BYTES // GIB} GiB or {MAX_ARCHIVE_FILES:,} files. If you trust it, "
                "unpack it yourself."
            )


def _unpack(file: File, allowance: _Allowance, depth: int) -> Iterator[File]:
    if file.content.startswith(_PARQUET):
        yield replace(file, content=b"", cells=read_parquet(file.name, file.content))
    elif file.content.startswith(_OLD_EXCEL):
        raise DataError(f"{file.name} is in an old or protected Office format. Save it as .xlsx.")
    elif not file.content.startswith((_ZIP, _GZIP)):
        yield file
    elif depth >= MAX_ARCHIVE_DEPTH:
        raise DataError(f"{file.name}: archives are nested more than {depth} deep. Unpack it.")
    else:
        members = _zip_members if file.content.startswith(_ZIP) else _gzip_member
        try:
            for member in members(file, allowance):
                yield from _unpack(member, allowance, depth + 1)
        except _ARCHIVE_ERRORS as error:
            raise DataError(
                f"{file.name} is cut short, damaged or encrypted ({error}). Download it again."
            ) from None


def _zip_members(file: File, allowance: _Allowance) -> Iterator[File]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        allowance.spend(sum(entry.file_size for entry in entries), len(entries))
        for entry in entries:
            _check_size(f"{file.name}/{entry.filename}", entry.file_size)
        if "xl/workbook.xml" in archive.namelist():
            for sheet, grid in read_workbook(file.name, file.content).items():
                yield File(f"{file.name}, sheet {sheet}", b"", file.modified, None, grid, sheet)
            return
        for entry in entries:
            if not entry.is_dir() and not _is_litter(PurePath(entry.filename)):
                with archive.open(entry) as stream:  # in steps, as the stated size may be a lie
                    content = _read_up_to(stream, entry.file_size + 1)
                yield File(f"{file.name}/{entry.filename}", content, file.modified)


def _gzip_member(file: File, allowance: _Allowance) -> Iterator[File]:
    """gzip states no size that can be trusted, so its growth is watched from the start."""
    packed, content = io.BytesIO(file.content), io.BytesIO()
    with gzip.GzipFile(fileobj=packed) as stream:
        while chunk := stream.read(_STEP):
            content.write(chunk)
            allowance.spend(len(chunk), 0)
            _Allowance(file.name, _allowed(packed.tell())).spend(content.tell(), 0)
            _check_size(file.name, content.tell())
    yield replace(file, content=content.getvalue())


def _read_up_to(stream: IO[bytes], size: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(min(_STEP, size - content.tell())):
        content.write(chunk)
    return content.getvalue()


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise DataError(f"{name} is larger than {MAX_FILE_BYTES // GIB} GiB. Split it by year.")


def _is_litter(path: PurePath) -> bool:
    return any(part.startswith((".", "__MACOSX", "~$")) and part != ".." for part in path.parts)
