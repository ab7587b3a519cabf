"""Users' names, made harmless for the place where they are shown."""

import re

from corrrisk.warning_codes import code_of

_LONGEST_STEM = 60
_DEVICE = re.compile(r"^(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?=\.|$)", re.IGNORECASE)
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def file_stem(name: str) -> str:
    """One visible path component: no separator, no leading dot, and no device of Windows."""
    stem = re.sub(r"[^\w.\-]+", "_", name)[:_LONGEST_STEM].strip("._-") or "unnamed"
    return _DEVICE.sub(r"\g<0>_", stem)


def printable(text: str) -> str:
    """Control characters, which could steer a terminal, spelled out as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warning_line(warning: str) -> str:
    return f"Warning: {printable(warning)} [{code_of(warning)}]"


def spreadsheet_text(text: str) -> str:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text


def level_label(level: float) -> str:
    """0.975 as 97.5%."""
    return f"{100 * level:.10g}%"


def short_label(name: object, longest: int = 36) -> str:
    """Long names lose their middle: those of one family differ at the end."""
    text, half = printable(str(name)), longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"
