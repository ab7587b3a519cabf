"""A file, a folder, a glob or a list of them, to files."""

import glob
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path, PurePath

from corrrisk.data.files import limits
from corrrisk.errors import InputError

_ENDINGS = re.compile(r"(\.(csv|tsv|tab|txt|dat|prn|parquet|pq|xls[xm]?|gz|bz2|xz|zip))+$", re.I)
_NOT_DATA = re.compile(r"\.|~\$|(readme|licen[cs]e)(\.|$)", re.I)


def stem_of(name: str) -> str:
    """`BRK.B.csv.gz` is `BRK.B`."""
    name = unicodedata.normalize("NFC", PurePath(name).name)
    return _ENDINGS.sub("", name) or name


def is_data(name: str) -> bool:
    """Whether a file met in a folder or an archive is meant to be read."""
    name = PurePath(name).name
    return bool(_ENDINGS.search(name)) and not _NOT_DATA.match(name)


def find_files(given: Path | Iterable[Path], key: str) -> list[Path]:
    found: dict[Path, None] = {}
    for path in [given] if isinstance(given, Path) else given:
        try:
            files = sorted(islice(_expand(path), limits.FILES.most + 1))
        except OSError as error:
            raise unreadable(path, key, error) from None
        if not files:
            raise InputError(
                f"{key}: there is no data file at {path}. Name a file, a folder of CSV, Parquet "
                "or Excel files, or a pattern such as prices/*.csv."
            )
        found |= dict.fromkeys(files)
        limits.FILES.check(len(found), f"{key}: {path}")
    return list(found)


def _expand(path: Path) -> Iterator[Path]:
    if path.is_dir():
        with os.scandir(path) as entries:
            yield from (Path(one) for one in entries if is_data(one.name) and not one.is_dir())
    elif path.exists() or not re.search(r"[*?\[]", str(path)):
        yield path
    else:
        # The folders that exist are meant literally, even one called "prices [old]".
        root = next(parent for parent in path.parents if parent.is_dir())
        pattern = str(path.relative_to(root))
        for name in glob.iglob(pattern, root_dir=root, recursive=True):  # noqa: PTH207
            if not _NOT_DATA.match(PurePath(name).name) and not (root / name).is_dir():
                yield root / name


def unreadable(path: Path, key: str, error: OSError) -> InputError:
    return InputError(
        f"{key}: cannot read {path}: {error.strerror}. A relative path starts at the spec's "
        "folder, or at the working directory if given on the command line."
    )
