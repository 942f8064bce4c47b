"""The single calculations on a buried pipe, its trench and its tests. Each takes numbers or arrays."""

from __future__ import annotations

import numpy as np

from rasante.model.arguments import checked
from rasante.model.arrays import Values
from rasante.model.ring import collapse_pressure_kpa

WATER_MODULUS_MPA = 2100.0
PSI_PER_BAR, LITRES_PER_GALLON = 14.5038, 3.785412


@checked(positive="outer_diameter_mm impact track_m axle_spacing_m axles", not_negative="cover_m wheel_kn")
def traffic_load_kpa(
    cover_m: Values,
    outer_diameter_mm: Values,
    wheel_kn: Values = 65.0,
    impact: Values = 1.2,
    track_m: Values = 2.0,
    axle_spacing_m: Values = 1.5,
    axles: Values = 3,
) -> Values:
    """The pressure on the crown from a lorry of two or three axles, one wheel over the pipe. The default is of 39 t.

    Boussinesq: the nearest wheel averaged over a metre of the pipe, the others as point loads. It reproduces the
    tables of the Molecor PVC-O manual, which gives no formula. Under a pavement, use ``equivalent_cover_m``.

    >>> traffic_load_kpa([1, 2, 3], 250).round(2).tolist()
    [35.82, 18.35, 12.64]
    """
    outer, square = np.divide(outer_diameter_mm, 1000), cover_m * cover_m
    along, across = 4 * square + 1, 4 * square + outer**2
    root = np.sqrt(along + outer**2)
    sine = np.minimum(2 * cover_m * root / np.sqrt(along * across), 1.0)
    nearest = (1 - 2 / np.pi * (np.arcsin(sine) - 2 * cover_m * outer / root * (1 / along + 1 / across))) / outer

    def wheel(distance_squared: Values) -> Values:
        slant = distance_squared + square
        return 1 / (slant * slant * np.sqrt(slant))

    others = wheel(track_m**2) + (axles - 1) * (wheel(axle_spacing_m**2) + wheel(track_m**2 + axle_spacing_m**2))
    return wheel_kn * impact * (nearest + 1.5 / np.pi * square * cover_m * others)


@checked(positive="fill_mpa", not_negative="cover_m layer_m layer_mpa")
def equivalent_cover_m(cover_m: Values, layer_m: Values, layer_mpa: Values, fill_mpa: Values = 20.0) -> Values:
    """The depth of fill that spreads a wheel as a layer of pavement over ``cover_m`` does: H + 0.9 h ∛(E / E1).

    Apply it once for each layer. It reproduces the paved tables of the Molecor PVC-O manual.

    >>> round(equivalent_cover_m(1, 0.1, 20_000), 2)
    1.9
    """
    return cover_m + 0.9 * layer_m * np.cbrt(layer_mpa / fill_mpa)


@checked(positive="stiffness_kpa lag_factor bedding_constant", not_negative="earth_kpa traffic_kpa soil_modulus_mpa")
def ring_deflection_pct(
    earth_kpa: Values,
    traffic_kpa: Values,
    stiffness_kpa: Values,
    soil_modulus_mpa: Values,
    lag_factor: Values = 1.0,
    bedding_constant: Values = 0.1,
) -> Values:
    """Modified Iowa: 100 K (DL P + W) / (8 S + 0.061 E′), for a flexible pipe. 8 S is the 0.149 PS of US practice.

    It is held at 100 %, far beyond its range. Source: Pavco Biaxial manual, which misprints the sum as a product.

    >>> round(ring_deflection_pct(20, 36, stiffness_kpa=3.8, soil_modulus_mpa=6.9), 2)
    1.24
    """
    load = bedding_constant * (lag_factor * earth_kpa + traffic_kpa)
    return np.minimum(100 * load / (8 * stiffness_kpa + 61 * soil_modulus_mpa), 100.0)


def buoyancy_factor(cover_m: Values, water_m: Values) -> Values:
    """1 - 0.33 hw / H, for ``water_m`` of water over the crown."""
    return 1 - 0.33 * np.minimum(water_m / np.maximum(cover_m, 1e-9), 1.0)


@checked(positive="stiffness_kpa outer_diameter_mm", not_negative="soil_modulus_mpa cover_m water_m poisson")
def buckling_pressure_kpa(
    stiffness_kpa: Values,
    soil_modulus_mpa: Values,
    cover_m: Values,
    outer_diameter_mm: Values,
    water_m: Values = 0.0,
    poisson: Values = 0.4,
) -> Values:
    """The outside pressure that buckles a buried pipe: Luscher's √(32 Rw B′ E′ S), or the free ring's if that is more.

    ``water_m`` is the water table over the crown. B′ is the lesser of 4 H (H + D) / (1.5 (2 H + D)²) and
    1 / (1 + 4 exp(-0.213 H)). No safety factor is in it.

    >>> round(buckling_pressure_kpa(3.8, 6.9, cover_m=1, outer_diameter_mm=250))
    445
    """
    outer = outer_diameter_mm / 1000
    shallow = 4 * cover_m * (cover_m + outer) / (1.5 * (2 * cover_m + outer) ** 2)
    support = np.minimum(shallow, 1 / (1 + 4 * np.exp(-0.213 * cover_m))) * buoyancy_factor(cover_m, water_m)
    held = np.sqrt(32_000 * support * soil_modulus_mpa * stiffness_kpa)
    return np.maximum(held, collapse_pressure_kpa(stiffness_kpa, poisson))


@checked(not_negative="length_m range_c expansion")
def thermal_movement_mm(length_m: Values, range_c: Values, expansion: Values = 8e-5) -> Values:
    """k L ΔT. The default ``expansion``, per kelvin, is that of PVC. Source: Molecor PVC-O manual, above ground.

    >>> round(thermal_movement_mm(6, 20), 1)
    9.6
    """
    return 1000 * expansion * length_m * range_c


@checked(positive="unit_weight_kn_m3", not_negative="depth_m friction_deg")
def shoring_pressure_kpa(depth_m: Values, unit_weight_kn_m3: Values = 18.0, friction_deg: Values = 30.0) -> Values:
    """0.75 γ H tan²(45° - φ/2), with no surcharge and no water. Source: Saint-Gobain PAM design guide, trench.

    >>> round(shoring_pressure_kpa(3), 1)
    13.5
    """
    return 0.75 * unit_weight_kn_m3 * depth_m * np.tan(np.radians(45 - np.divide(friction_deg, 2))) ** 2


@checked(positive="inner_diameter_mm wall_mm modulus_mpa drop_bar", not_negative="length_m")
def make_up_water_l(
    length_m: Values, inner_diameter_mm: Values, wall_mm: Values, modulus_mpa: Values, drop_bar: Values = 0.2
) -> Values:
    """The water that may be needed to restore the test pressure: 1.2 V Δp (1 / Ew + D / (e E)).

    Source: Algeciras supply standard, 6.1.1.2.

    >>> round(make_up_water_l(500, 236.3, 5.5, 3500), 2)
    6.71
    """
    litres = np.pi * inner_diameter_mm**2 / 4000 * length_m
    return 1.2 * litres * drop_bar / 10 * (1 / WATER_MODULUS_MPA + inner_diameter_mm / (wall_mm * modulus_mpa))


@checked(positive="dn", not_negative="joints pressure_bar")
def allowed_leakage_lph(joints: Values, dn: Values, pressure_bar: Values) -> Values:
    """N D √P / 7400 in US gallons an hour, inches and psi, with 25 mm of DN to the nominal inch.

    ``pressure_bar`` is the mean one of the test. Source: Pavco Biaxial manual, commissioning.

    >>> round(allowed_leakage_lph(100, 200, 10.342), 2)
    5.01
    """
    return LITRES_PER_GALLON * joints * dn / 25 * np.sqrt(PSI_PER_BAR * pressure_bar) / 7400


@checked(positive="strength_g_l", not_negative="volume_m3 chlorine_mg_l")
def hypochlorite_l(volume_m3: Values, chlorine_mg_l: Values = 25.0, strength_g_l: Values = 150.0) -> Values:
    """The commercial hypochlorite that gives a volume its dose. Source: Algeciras supply standard, 6.2.2.

    >>> round(hypochlorite_l(7.069), 2)
    1.18
    """
    return volume_m3 * chlorine_mg_l / strength_g_l
