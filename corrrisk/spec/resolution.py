"""Filling an entry's gaps from the spec's own sections, and refusing parts that cannot meet."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from corrrisk.risk.blending import Weighting
from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.spec.models import (
    PARTS,
    Blend,
    CombinedMember,
    JointModel,
    Member,
    Model,
    ModelEntry,
    Schedule,
)

_OPTIONAL = ("copula", "factors")
"""The sections that `null` switches off, where for the others it means to inherit."""
_WEIGHTING = tuple(Weighting.model_fields)


def takes_combination(entry: ModelEntry) -> bool:
    """Whether the spec's own `combine` applies: only if the entry says nothing of its model."""
    return not (entry.preset or entry.combine or any(getattr(entry, key) for key in PARTS))


def resolve(entry: ModelEntry, shared: ModelEntry, entries: Sequence[ModelEntry]) -> Model | Blend:
    """What an entry stands for, among the spec's `entries` and under its `shared` sections."""
    inherits = takes_combination(entry)
    combine = entry.combine or (shared.combine if inherits else None)
    # The recommended preset's recalibration belongs to its combination.
    own_tuning = "recalibrate" in entry.model_fields_set or (
        shared.preset == "recommended" and not inherits
    )
    recalibrate = entry.recalibrate if own_tuning else shared.recalibrate
    if combine is None and recalibrate is None:
        return _plain(entry.name, entry, shared)
    weighting = Weighting(**{key: getattr(combine or Weighting(), key) for key in _WEIGHTING})
    learners = (weighting if weighting.weights == "learned" else None, recalibrate)
    memories = tuple(learner.memory for learner in learners if learner)
    members = []
    for number, member in enumerate(combine.models if combine else [CombinedMember()], 1):
        name = f"{entry.name}/{member.name or member.like or member.preset or number}"
        under = _over(_copied(member.like, entry.name, entries), entry) if member.like else entry
        plain = _plain(name, _over(member, under), shared)
        members.append(replace(plain, sketched=True, memories=memories))
    return Blend(entry.name, tuple(members), weighting, recalibrate)


def _copied(like: str, name: str, entries: Sequence[ModelEntry]) -> ModelEntry:
    plain = {entry.name: entry for entry in entries if not (entry.combine or entry.recalibrate)}
    if like not in plain:
        raise ValueError(
            f"model {name!r} combines {like!r}, which is no plain entry of models. "
            f"Those are: {', '.join(plain) or 'none'}"
        )
    return plain[like]


def _over(upper: Member, lower: Member) -> Member:
    given = {
        key: getattr(layer, key)
        for layer in (lower, upper)
        for key in layer.model_fields_set & Member.model_fields.keys()
        if getattr(layer, key) is not None or key in _OPTIONAL
    }
    return Member.model_construct(set(given), **given)


def _plain(name: str, entry: Member, shared: Member) -> Model:
    """Where two parts exclude each other, the entry's own beats one that it only inherits.

    Raises `ValueError` if both are asked for in one place.
    """

    def chosen(key: str) -> Any:
        switched_off = key in _OPTIONAL and key in entry.model_fields_set
        return getattr(entry if switched_off or getattr(entry, key) else shared, key)

    def standing(key: str) -> int:
        return 2 if getattr(entry, key) else int(key in shared.model_fields_set)

    def refuse(reason: str) -> ValueError:
        return ValueError(f"model {name!r}: {reason}")

    method, copula, factors = chosen("method"), chosen("copula"), chosen("factors")
    if copula and factors:
        if standing("copula") == standing("factors"):
            raise refuse("factors are taken as independent, so they need no copula; remove one")
        copula, factors = (None, factors) if entry.factors else (copula, None)
    if copula and not method.uses_copula:
        if standing("copula") == standing("method"):
            raise refuse(
                f"method {method.type} has no use for a copula; write monte_carlo, or remove one"
            )
        if standing("copula") > standing("method"):
            method = MonteCarlo()
        else:
            copula = None
    if method.needs_factors and not factors:
        raise refuse(f"method {method.type} adds up independent factors; set factors, such as ica")
    needs_matrix = not factors and (copula is None or copula.uses_correlation)
    correlation = chosen("correlation") if needs_matrix else None
    joint = JointModel(chosen("marginal"), correlation, copula, factors)
    schedule = Schedule(chosen("window"), chosen("refit_every"))
    return Model(name, schedule, method, joint if method.uses_joint else None, chosen("scaling"))
