"""JUnit XML, which CI services show as a list of tests."""

import os
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from corrrisk.errors import InputError, RunError
from corrrisk.report.checklist import Check
from corrrisk.report.journal import flush, is_result_name
from corrrisk.report.names import printable

_HEAD_BYTES = 512


def check_junit(path: Path) -> None:
    """Refuse, before the work, a place that cannot take the file or holds something else."""
    try:
        if is_result_name(path.name) or (path.exists() and not _is_junit(path)):
            raise InputError(f"--junit: {path} is not a JUnit file. Choose a new .xml file.")
        nearest = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"--junit: cannot write {path}: {error.strerror}. Choose another file."
        ) from None


def write_junit(path: Path, suite_name: str, checks: Sequence[Check], output: str = "") -> None:
    """A test case per check. The file appears whole or not at all."""
    failures = sum(not check.passed for check in checks)
    counts = {"tests": str(len(checks)), "failures": str(failures), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    # XML cannot hold control characters, even escaped.
    suite = ElementTree.SubElement(root, "testsuite", counts, name=printable(suite_name))
    for check in checks:
        names = {"classname": printable(check.model), "name": printable(check.name)}
        case = ElementTree.SubElement(suite, "testcase", names)
        if check.passed:
            ElementTree.SubElement(case, "system-out").text = str(check)
        else:
            failure = ElementTree.SubElement(case, "failure", message=printable(check.detail))
            failure.text = str(check)
    if output:
        lines = map(printable, output.split("\n"))
        ElementTree.SubElement(suite, "system-out").text = "\n".join(lines)
    ElementTree.indent(root)
    _replace(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _is_junit(path: Path) -> bool:
    """An empty file, as `mktemp` leaves, counts too."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return not head or b"<testsuite" in head


def _replace(path: Path, content: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".corrrisk-{uuid.uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        flush(draft)
        draft.replace(target)
    except OSError as error:
        raise RunError(f"--junit: cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
