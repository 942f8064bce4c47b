"""The tables of the basis on the trench and commissioning."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from rasante.model.basis.section import Section, key, table

Length = Annotated[float, Field(ge=0, le=20)]
Positive = Annotated[float, Field(gt=0)]


class Trench(Section):
    width_m: float | None = key(None, "Width (m)", "Anchura (m)", gt=0, le=20)
    width_by_dn: list[tuple[Positive, Length, Length]] = key(
        [(10_000, 0.6, 0.5)],
        "Rows of: DN up to, least width, outer diameter plus (m)",
        "Filas de: DN hasta, anchura mínima, diámetro exterior más (m)",
        min_length=1,
    )
    plastic_width_by_dn: list[tuple[Positive, Length, Length]] = key(
        [], "The same for PVC and PE, if it differs", "Lo mismo para PVC y PE, si difiere"
    )
    width_by_depth: list[tuple[Positive, Length]] = key(
        [], "Rows of: depth up to, least width (m)", "Filas de: profundidad hasta, anchura mínima (m)"
    )
    bed_m: float = key(0.1, "Bed (m)", "Cama (m)", ge=0, le=2)
    bed_diameters: float = key(
        0.1, "Bed: plus this share of the diameter", "Cama: más esta fracción del diámetro", ge=0, le=1
    )
    surround_m: float = key(
        0.3, "Selected fill over the crown (m)", "Relleno seleccionado sobre la clave (m)", ge=0, le=2
    )
    unshored_m: float = key(1.5, "Deepest upright wall (m)", "Pared vertical sin entibar hasta (m)", ge=0, le=10)
    deep_walls: Literal["shored", "sloped"] = key("shored", "Deeper walls are", "Las paredes más profundas van")
    side_slope: float | None = key(None, "Side slope (H:V)", "Talud (H:V)", gt=0, le=5)
    pavement_margin_m: float = key(
        0.15, "Pavement cut back, each side (m)", "Sobreancho de pavimento, por lado (m)", ge=0, le=5
    )


class Buried(Section):
    deflection_pct: float | None = key(None, "Ring deflection allowed (%)", "Ovalización admisible (%)", gt=0, le=20)
    lag_factor: float = key(1.0, "Deflection lag factor", "Factor de deformación diferida", ge=1, le=3)
    bedding_constant: float = key(0.1, "Bedding constant", "Constante de encamado", ge=0.05, le=0.15)
    vacuum_bar: float = key(1.0, "Vacuum to withstand (bar)", "Depresión que debe resistir (bar)", ge=0, le=1.02)
    buckling_factor: float = key(2.0, "Factor against collapse", "Coeficiente al colapso", ge=1, le=10)


class Testing(Section):
    max_length_m: float = key(1000.0, "Longest section (m)", "Longitud máxima del tramo (m)", ge=20)
    max_spread: float | None = key(
        None, "Pressure spread, as a share", "Diferencia de presión, en tanto por uno", gt=0, le=1
    )
    min_length_m: float = key(100.0, "Any spread up to (m)", "Cualquier diferencia hasta (m)", ge=0)
    criterion: Literal["make_up", "leakage"] = key("make_up", "Accepted by", "Criterio de aceptación")
    drop_bar: float = key(0.2, "Allowed drop (bar)", "Caída admisible (bar)", gt=0, le=5)
    duration_h: float = key(1.0, "Duration (h)", "Duración (h)", gt=0)
    filling_ms: float | None = key(
        None, "Filling, if not as for the air valves (m/s)", "Llenado, si no es el de las ventosas (m/s)", gt=0, le=3
    )
    modulus_mpa: dict[str, Positive] = table(dict, "Modulus by material (MPa)", "Módulo por material (MPa)")


class Disinfection(Section):
    chlorine_mg_l: float = key(25.0, "Chlorine dose (mg/l)", "Dosis de cloro (mg/l)", gt=0)
    contact_h: float = key(10.0, "Contact time (h)", "Tiempo de contacto (h)", gt=0)
    residual_mg_l: float = key(1.0, "Chlorine to be left (mg/l)", "Cloro residual exigido (mg/l)", ge=0)
    strength_g_l: float = key(150.0, "Strength of the hypochlorite (g/l)", "Riqueza del hipoclorito (g/l)", gt=0)


class WorksTables(Section):
    trench: Trench = table(Trench, "Trench", "Zanja")
    buried: Buried = table(Buried, "Buried pipe", "Tubería enterrada")
    testing: Testing = table(Testing, "Pressure test", "Prueba de presión")
    disinfection: Disinfection = table(Disinfection, "Disinfection", "Desinfección")
