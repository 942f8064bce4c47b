"""Deliverables, each made from a result's layers and its basis alone."""

# Each format with the suffix of its file. A mapping file of the user's own also makes a GeoPackage.
FORMATS = {
    "pdf": ".pdf",
    "dxf": ".dxf",
    "xlsx": ".xlsx",
    "report": ".html",
    "kmz": ".kmz",
    "shp": ".zip",
    "inp": ".inp",
    "giswater": ".gpkg",
    "qwat": ".gpkg",
    "inspire": ".gpkg",
    "gusnet": ".gpkg",
}
