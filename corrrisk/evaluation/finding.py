"""What one test says of one track, and how subsamples are combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """Values by summary column, and why any of the usual ones are absent."""

    values: Mapping[str, float | str] = field(default_factory=dict)
    note: str = ""


def bonferroni(findings: Sequence[Finding]) -> Finding:
    """One test's findings on every subsample, as one.

    Each p-value (a column that ends in `_p`) is the least of them times their number. The other
    values are those of the subsample that is worst by the first p-value.
    """
    tested = [finding for finding in findings if _p_values(finding)]
    if len(findings) == 1 or not tested:
        return findings[0]
    worst = min(tested, key=lambda finding: next(iter(_p_values(finding).values())))
    least: dict[str, float] = {}
    for finding in tested:
        for column, p_value in _p_values(finding).items():
            least[column] = min(least.get(column, 1.0), p_value * len(findings))
    return Finding({**worst.values, **least}, worst.note)


def _p_values(finding: Finding) -> dict[str, float]:
    return {name: float(value) for name, value in finding.values.items() if name.endswith("_p")}
