"""Physical constants. Inside the engine everything is SI, with the unit in the name."""

G = 9.81
WATER_KG_M3 = 1000.0
M_PER_BAR = 1e5 / (WATER_KG_M3 * G)
