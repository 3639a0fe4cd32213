"""Results for people: QGIS files, hotspots, the report, and the inspection of one cell."""
