"""The roughness of a material, new or in service."""

from __future__ import annotations

from rasante.model import bundled, catalogue
from rasante.model.basis import Basis

COEFFICIENTS = ("roughness_mm", "hazen_c", "manning_n")


def roughness(material: str, basis: Basis, condition: str | None = None) -> dict[str, float]:
    """``roughness_mm``, ``hazen_c`` and ``manning_n``, in the basis's condition unless another is named."""
    condition = condition or basis.hydraulics.condition
    facts = catalogue.material(material)
    if condition == "in_service":
        facts |= bundled.toml("catalogues/roughness.toml").get(material, {})
    found = {name: float(facts[name]) for name in COEFFICIENTS}
    return found | {"roughness_mm": getattr(basis.roughness, condition).get(material, found["roughness_mm"])}
