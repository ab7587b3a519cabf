"""Archimedean copulas as trees, sampled as Marshall and Olkin (1988) and McNeil (2008) do.

Each node has a frailty V, drawn given its parent's. A series under it is ψ(E / V), with E
exponential. A plain Archimedean copula is a tree of one node.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from corrrisk.dependence.copulas.frailties import (
    exponential_curve,
    log_stable,
    log_tilted_stable,
    score_curve,
)
from corrrisk.dependence.copulas.generators import Generator, Gumbel
from corrrisk.numerics.arrays import Floats


@dataclass(frozen=True)
class Node:
    generator: Generator
    leaves: tuple[int, ...]
    """The series that hang on it directly."""
    children: tuple["Node", ...] = ()
    """Of the same family, Clayton or Gumbel, and with a theta no lower."""

    @cached_property
    def size(self) -> int:
        return len(self.leaves) + sum(child.size for child in self.children)

    @property
    def pairs(self) -> int:
        """Of series that first meet here. Their copula is this node's."""
        inner = sum(child.size * (child.size - 1) for child in self.children)
        return (self.size * (self.size - 1) - inner) // 2

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def listed(self, assets: tuple[str, ...]) -> list[Any]:
        """Its theta and tau, then its assets, then its children in the same form."""
        values = round(self.generator.theta, 4), round(self.generator.tau, 4)
        children = (child.listed(assets) for child in self.children)
        return [*values, *(assets[leaf] for leaf in self.leaves), *children]


@dataclass(frozen=True)
class Nested:
    root: Node
    survival: bool = False
    opposed: bool = False
    """Whether the second of two series is mirrored, which gives Frank's negative theta."""
    shows_tree: bool = False

    elliptical = False

    @cached_property
    def mixers(self) -> int:
        generator = self.root.generator
        nodes = sum(1 for _ in self.root.walk()) if isinstance(generator, Gumbel) else 1
        return nodes * generator.mixers

    def scores(self, normals: Floats, mixing: Floats, rng: np.random.Generator | None) -> Floats:
        depths = exponential_curve()(normals)  # Log E for now; each row is turned in its place.
        shocks = iter(mixing.reshape(-1, self.root.generator.mixers, mixing.shape[1]))
        pending = [(self.root, self.root.generator.log_frailty(next(shocks)))]
        while pending:
            node, log_frailty = pending.pop()
            if rows := list(node.leaves):
                depths[rows] = node.generator.depth(depths[rows] - log_frailty)
            for child in node.children:
                index = node.generator.theta / child.generator.theta
                if isinstance(child.generator, Gumbel):
                    inner = log_frailty / index + log_stable(index, next(shocks))
                elif rng is None:
                    inner = log_frailty + np.log(index)
                else:
                    inner = log_tilted_stable(index, log_frailty, rng)
                pending.append((child, inner))
        scores = score_curve()(depths)
        if not self.survival:
            scores *= -1
        if self.opposed:
            scores[1] *= -1
        return scores

    def describe(self, matrix: Floats, assets: tuple[str, ...]) -> Mapping[str, float | str]:
        nodes, sign = list(self.root.walk()), -1 if self.opposed else 1
        values = [(node.generator.tau, *node.generator.tails) for node in nodes]
        tau, *tails = np.average(values, axis=0, weights=[node.pairs for node in nodes]).tolist()
        lower, upper = tails[::-1] if self.survival else tails
        described: dict[str, float | str] = {
            **{"theta": sign * self.root.generator.theta, "tau": sign * tau},
            **{"lower_tail": lower, "upper_tail": upper},
        }
        if self.shows_tree:
            described["tree"] = json.dumps(self.root.listed(assets), ensure_ascii=False)
        return described
