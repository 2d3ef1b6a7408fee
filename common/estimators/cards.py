"""The one place that knows how an earlier release's model card differs from today's."""

from typing import Any

from common.estimators import temperature
from common.settings import about

# The classes that open a model of an earlier recipe, by its method and recipe version.
EARLIER = {
    ("fusion", 1): "common.service.earlier.fusion:Fusion",
    ("ecm-ukf", 1): "common.service.earlier.ecm_ukf:EcmUkf",
    ("coulomb", 1): "common.service.earlier.coulomb:Coulomb",
}


def upgrade(card: dict[str, Any], settings_type: type) -> dict[str, Any]:
    """The card with every field that today's release would have written."""
    was = {name: each.was for name, each in about(settings_type).items() if each.was is not None}
    later: dict[str, Any] = {"pack": {}, "probes": [], "report": None, "fine_tuned_from": None}
    later |= {"temperature_range_c": _seen_c(card)}
    return later | card | {"settings": was | card["settings"]}


def _seen_c(card: dict[str, Any]) -> temperature.Range:
    """In all of its trainings."""
    own_c, before = (
        temperature.around(card["trained_on"]["temperature_c"]),
        card.get("fine_tuned_from"),
    )
    ends_c = (*own_c, *(_seen_c(before) if before else ()))
    return min(ends_c), max(ends_c)
