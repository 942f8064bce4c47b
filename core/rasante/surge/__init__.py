"""Water hammer, and the design pressures that follow from it."""
