"""The one place that knows how an earlier release's model card differs from today's."""

from typing import Any

from common.estimators import temperature

# The classes that open a model of an earlier recipe, by its method and recipe version.
EARLIER = {
    ("fusion", 1): "common.service.earlier.fusion:Fusion",
    **{("fusion", n): f"common.service.earlier.fusion_recipes:Recipe{n}" for n in (2, 3, 4)},
    ("ecm-ukf", 1): "common.service.earlier.ecm_ukf:EcmUkf",
    ("coulomb", 1): "common.service.earlier.coulomb:Coulomb",
}


def upgrade(card: dict[str, Any]) -> dict[str, Any]:
    """The card with every field that today's release would have written."""
    later: dict[str, Any] = {"pack": {}, "probes": [], "report": None, "fine_tuned_from": None}
    return later | {"temperature_range_c": _seen_c(card)} | card


def _seen_c(card: dict[str, Any]) -> temperature.Range:
    """In all of its trainings."""
    own_c = temperature.around(card["trained_on"]["temperature_c"])
    before = card.get("fine_tuned_from")
    ends_c = (*own_c, *(_seen_c(before) if before else ()))
    return min(ends_c), max(ends_c)
