"""A design into a styled GeoPackage."""
