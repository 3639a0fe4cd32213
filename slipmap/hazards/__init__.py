"""Hazard beyond one dry, deterministic map: rain, earthquakes, uncertainty, scenarios and validation."""
