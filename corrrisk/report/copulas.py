"""What the copulas were found to be: their parameters, their tails and their trees."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from corrrisk.report.names import printable
from corrrisk.report.results import Results
from corrrisk.report.selection import by_model
from corrrisk.report.tables import Table, number_column, tabulate
from corrrisk.report.verdict_tables import MODEL

_MEASURES = {
    **{"theta": "Theta", "dof": "Degrees of freedom", "tau": "Kendall's tau"},
    **{"lower_tail": "Lower tail", "upper_tail": "Upper tail"},
}


@dataclass(frozen=True)
class Branch:
    theta: float
    tau: float
    assets: tuple[str, ...]
    children: tuple["Branch", ...]

    @staticmethod
    def of(listed: list[Any]) -> "Branch":
        theta, tau, *parts = listed
        assets = tuple(printable(part) for part in parts if isinstance(part, str))
        children = tuple(Branch.of(part) for part in parts if isinstance(part, list))
        return Branch(theta, tau, assets, children)

    def rows(self, depth: int = 0) -> Iterator[tuple[int, "Branch"]]:
        """Itself and all below it, each with its depth."""
        yield depth, self
        for child in self.children:
            yield from child.rows(depth + 1)

    @property
    def shape(self) -> frozenset[object]:
        """Equal for trees that group alike, whatever their parameters."""
        return frozenset([*self.assets, *(child.shape for child in self.children)])


@dataclass(frozen=True)
class Tree:
    model: str
    date: str
    root: Branch
    refits: int
    alike: int
    """How many of the refits gave this shape."""


def copula_days(results: Results) -> pd.DataFrame:
    """`model, date`, the measures and `tree`, for each refit of each model's copula, ranked."""
    parameters, columns = results.parameters, ["date", *_MEASURES, "tree"]
    tables = []
    if "lower_tail" in parameters:
        rows = parameters[parameters["lower_tail"].notna()]
        for model in results.verdicts["model"]:
            if len(own := rows[rows["fit"].isin(results.run["fits"][model])]):
                tables.append(own.reindex(columns=columns).assign(model=model))
    return pd.concat(tables) if tables else pd.DataFrame(columns=[*columns, "model"])


def medians(results: Results) -> Table:
    days = copula_days(results).groupby("model", sort=False)[list(_MEASURES)]
    columns = (number_column(key, header) for key, header in _MEASURES.items())
    return tabulate(days.median().reset_index(), [MODEL, *columns], "Medians over the refits")


def last_trees(results: Results) -> Iterator[Tree]:
    for model, days in by_model(copula_days(results).dropna(subset="tree")):
        roots = [Branch.of(json.loads(text)) for text in days["tree"]]
        shapes, date = [root.shape for root in roots], f"{days['date'].iloc[-1]:%Y-%m-%d}"
        yield Tree(printable(model), date, roots[-1], len(roots), shapes.count(shapes[-1]))
