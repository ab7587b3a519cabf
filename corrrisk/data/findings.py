"""What is suspect in the data, or was done to it, by asset and date."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from corrrisk.warning_codes import Coded, WarningCode

_EXAMPLES = 3
_ASSETS_TOLD = 5
"""Beyond this many assets with one kind of finding, the rest share a warning."""


@dataclass(frozen=True)
class Kind:
    code: WarningCode
    name: str
    consequence: str
    """What it means for the run, and the key that changes that."""


@dataclass(frozen=True)
class Finding:
    kind: Kind
    asset: str
    """Empty if it concerns a whole row."""
    date: str
    detail: str


def as_warnings(findings: Iterable[Finding]) -> Iterator[str]:
    """A sentence for each kind and asset."""
    grouped: dict[Kind, dict[str, list[Finding]]] = {}
    for finding in findings:
        grouped.setdefault(finding.kind, {}).setdefault(finding.asset, []).append(finding)
    for kind, by_asset in grouped.items():
        ranked = sorted(by_asset.items(), key=lambda item: -len(item[1]))
        for asset, found in ranked[:_ASSETS_TOLD]:
            examples = ", ".join(f"{each.date} ({each.detail})" for each in found[:_EXAMPLES])
            more = f" and {len(found) - _EXAMPLES:,} more" if len(found) > _EXAMPLES else ""
            told = f"{asset or 'Data'}: {kind.name} on {examples}{more}. {kind.consequence}"
            yield Coded(told, kind.code)
        if rest := ranked[_ASSETS_TOLD:]:
            firsts = ", ".join(f"{asset} ({found[0].date})" for asset, found in rest[:40])
            yield Coded(
                f"Likewise, {kind.name}: {firsts}{' and others' * (len(rest) > 40)}. "
                "`corrrisk validate` lists them.",
                kind.code,
            )
