"""Hierarchical Archimedean copulas (Härdle and Okhrin, 2009, section 3.4).

The tree joins, again and again, the two groups with the highest mean Kendall tau between them.
Those means fall from join to join, so that they make a valid copula as they are.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from corrrisk.dependence.copulas.archimedean import within_range
from corrrisk.dependence.copulas.base import CopulaFit, CopulaModel, pairs
from corrrisk.dependence.copulas.frailties import depth_of
from corrrisk.dependence.copulas.generators import GENERATORS, STRONGEST, WEAKEST, Generator
from corrrisk.dependence.copulas.kendall import kendall_matrix
from corrrisk.dependence.copulas.nested import Nested, Node
from corrrisk.dependence.copulas.scores import law_scores, rank_scores
from corrrisk.dependence.copulas.search import peak
from corrrisk.marginals.margins import Margins
from corrrisk.numerics.arrays import Floats


class HierarchicalCopula(CopulaModel):
    """Groups within groups, each with its own parameter."""

    type: Literal["hac"] = "hac"
    family: Literal["gumbel", "clayton"] = "gumbel"
    """Of every node."""
    survival: bool = False
    """Turn the copula about, so that its lower and upper tails change places."""
    estimator: Literal["tau", "ifm", "cml"] = "tau"
    """Of the nodes' parameters. The tree always comes from Kendall's tau."""
    merge: float = Field(0.0, ge=0, le=1)
    """A node joins its parent if their Kendall taus differ by less. With 0 the tree is binary."""

    @property
    def uses_correlation(self) -> bool:
        return False

    def simpler(self) -> tuple[CopulaModel, str]:
        return self.model_copy(update={"estimator": "tau"}), "estimator tau"

    def fit(self, margins: Margins, matrix: Floats, previous: CopulaFit | None) -> CopulaFit:
        from scipy.cluster.hierarchy import linkage

        family, series = GENERATORS[self.family], len(margins.laws)
        table = linkage(1 - pairs(kendall_matrix(margins.standardized)), "average")
        joins: list[list[int]] = table[:, :2].astype(int).tolist()
        taus: list[float] = (1 - table[:, 2]).tolist()
        if self.estimator != "tau":
            scores = (law_scores if self.estimator == "ifm" else rank_scores)(margins)
            taus = _likeliest(family, joins, depth_of(-scores if self.survival else scores))
        nodes: list[Node] = []
        for join, tau in zip(joins, taus, strict=True):
            children = tuple(nodes[part - series] for part in join if part >= series)
            leaves = tuple(part for part in join if part < series)
            nodes.append(Node(family.of_tau(within_range(tau)[0]), leaves, children))
        notes = tuple(dict.fromkeys(note for tau in taus for note in within_range(tau)[1]))
        root = merged(nodes[-1], self.merge)
        return CopulaFit(Nested(root, self.survival, shows_tree=True), notes)


def _likeliest(family: type[Generator], joins: list[list[int]], depths: Floats) -> list[float]:
    """Each join's tau by the likelihood of its two parts, and no higher than theirs.

    A group stands in later joins as the higher of its two parts, made uniform again. With any
    series outside, that variable has exactly the copula of the node where they meet.
    """
    rows, taus = list(depths), [STRONGEST] * len(depths)
    for join in joins:
        pair = np.array([rows[part] for part in join])
        tau = _pair_tau(family, pair)
        generator = family.of_tau(tau)
        rows.append(generator.depth(generator.log_inverse(pair.min(axis=0)) + np.log(2)))
        taus.append(min(tau, *(taus[part] for part in join)))
    return taus[len(depths) :]


def _pair_tau(family: type[Generator], pair: Floats) -> float:
    return peak(lambda tau: float(family.of_tau(tau).log_density(pair).sum()), WEAKEST, STRONGEST)


def merged(node: Node, gap: float) -> Node:
    """From the leaves up, a node takes in its closest child while that is within `gap` in tau.

    Their taus are averaged over their pairs, which keeps the order and the mean of the whole.
    """
    node = Node(node.generator, node.leaves, tuple(merged(child, gap) for child in node.children))
    while node.children and gap:
        close, *others = sorted(node.children, key=lambda child: child.generator.theta)
        if close.generator.tau - node.generator.tau >= gap:
            break
        taus, weights = (node.generator.tau, close.generator.tau), (node.pairs, close.pairs)
        generator = node.generator.of_tau(float(np.average(taus, weights=weights)))
        leaves = tuple(sorted(node.leaves + close.leaves))
        node = Node(generator, leaves, (*others, *close.children))
    return node
