"""A file to the bytes of the tables in it. The content decides what a file is, never its name."""

import bz2
import gzip
import io
import lzma
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from corrrisk.data.files import limits
from corrrisk.data.files.account import Account, pick
from corrrisk.data.files.paths import is_data, stem_of, unreadable
from corrrisk.errors import InputError

Form = Literal["text", "parquet", "xlsx", "xls"]

_ZIP = b"PK\x03\x04"
_FORMS: dict[bytes, Form] = {b"PAR1": "parquet", _ZIP: "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
_PACKERS: tuple[tuple[bytes, str, Callable[[IO[bytes]], Any]], ...] = (
    (b"\x1f\x8b", "gzip", gzip.open),
    (b"BZh[1-9]1AY", "bzip2", bz2.open),
    (b"\xfd7zXZ", "xz", lzma.open),
)
_CHUNK = 1 << 20
_DAMAGE = (
    *(OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    *(NotImplementedError, RuntimeError, ValueError, OverflowError),
)


def form_of(content: bytes) -> Form:
    return _FORMS.get(content[:4], "text")


def contents(path: Path, account: Account) -> Iterator[tuple[bytes, Account]]:
    """The file itself, or each data file of a zip archive."""
    try:
        with _seekable(path, account) as file:
            start = file.read(len(_ZIP))
            file.seek(0)
            if start == _ZIP:
                yield from _members(file, account)
            else:
                yield _unpack(file, account), account
    except OSError as error:
        raise unreadable(path, account.key("path"), error) from None


def _seekable(path: Path, account: Account) -> IO[bytes]:
    status = path.stat()
    limits.FILE_SIZE.check(status.st_size, account.source)
    if stat.S_ISFIFO(status.st_mode):
        held = io.BytesIO()
        with path.open("rb") as pipe:
            while chunk := pipe.read(_CHUNK):
                held.write(chunk)
                limits.FILE_SIZE.check(held.tell(), account.source)
        held.seek(0)
        return held
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{account.source} is not a file. Name a CSV, Parquet or Excel file.")
    return path.open("rb")


@contextmanager
def _undamaged(source: str, packing: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        locked = ", or has a password" if packing == "zip" else ""
        raise InputError(
            f"{source} is a damaged {packing} file{locked}. Write or copy it again."
        ) from None


def _unpack(file: IO[bytes], account: Account) -> bytes:
    start = file.read(8)
    file.seek(0)
    for magic, packing, unpacker in _PACKERS:
        if re.match(magic, start):
            account.facts["packing"] = packing
            with _undamaged(account.source, packing), unpacker(file) as unpacked:
                return _read(unpacked, account.source)
    return _read(file, account.source)


def _read(file: IO[bytes], source: str) -> bytes:
    """Measure first and keep nothing, so that refusing a file costs no memory."""
    size = feeds = returns = line = 0
    is_text = True
    while chunk := file.read(_CHUNK):
        is_text = is_text and (size > 0 or form_of(chunk) == "text")
        size += len(chunk)
        limits.UNPACKED_SIZE.check(size, source)
        if is_text:
            feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
            limits.ROWS.check(max(feeds, returns), source)
            last_end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            line = line + len(chunk) if last_end < 0 else len(chunk) - last_end
            limits.LINE_LENGTH.check(line, source)
    file.seek(0)
    return file.read(size)


@contextmanager
def open_zip(file: IO[bytes], source: str) -> Iterator[zipfile.ZipFile]:
    """`zipfile` never unpacks more than a member declares, so the declared sizes bind."""
    with _undamaged(source, "zip"), zipfile.ZipFile(file) as archive:
        limits.FILES.check(len(archive.infolist()), source)
        limits.UNPACKED_SIZE.check(sum(one.file_size for one in archive.infolist()), source)
        yield archive


def _members(file: IO[bytes], account: Account) -> Iterator[tuple[bytes, Account]]:
    with open_zip(file, account.source) as archive:
        names = sorted(name for name in archive.namelist() if not name.endswith("/"))
        if {"[Content_Types].xml", "mimetype"} & set(names):
            file.seek(0)
            yield file.read(), account
            return
        names = names if len(names) == 1 else list(filter(is_data, names))
        if not names:
            raise InputError(f"{account.source} holds no CSV, Parquet or Excel file. Add one.")
        account.facts["packing"] = "zip"
        if len(names) > 1 and account.settings.sheet is not None:
            names = [names[pick(names, account)]]
            account.settings = account.settings.model_copy(update={"sheet": None})
        total = 0
        for name in names:
            part = account.part(f"{account.source}, file {name!r}", stem_of(name))
            with archive.open(name) as member:
                content = _unpack(member, part)
            limits.UNPACKED_SIZE.check(total := total + len(content), account.source)
            yield content, part
