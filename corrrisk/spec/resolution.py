"""Filling an entry's gaps from the spec's own sections, and refusing parts that cannot meet."""

from typing import Any

from corrrisk.risk.monte_carlo import MonteCarlo
from corrrisk.spec.models import JointModel, Model, ModelEntry, Schedule


def resolve(entry: ModelEntry, shared: ModelEntry) -> Model:
    """Where two parts exclude each other, the entry's own beats one that it only inherits.

    Raises `ValueError` if both are asked for in one place.
    """

    def chosen(key: str) -> Any:
        switched_off = key in ("copula", "factors") and key in entry.model_fields_set
        return getattr(entry if switched_off or getattr(entry, key) else shared, key)

    def standing(key: str) -> int:
        return 2 if getattr(entry, key) else int(key in shared.model_fields_set)

    def refuse(reason: str) -> ValueError:
        return ValueError(f"model {entry.name!r}: {reason}")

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
    return Model(
        entry.name, schedule, method, joint if method.uses_joint else None, chosen("scaling")
    )
