#!/usr/bin/env bash
# Usage: qgis_inspection.sh RUN_FOLDER
# List the worst hotspots, explain the first, build the plugin, and open the project if QGIS is there.
set -euo pipefail

head -n 6 "$1/hotspots.csv"
read -r x y < <(sed -n 2p "$1/hotspots.csv" | cut -d, -f7,8 | tr , ' ')
slipmap inspect "$1" --at "$x" "$y"
slipmap plugin --out "$1/slipmap_qgis.zip" --overwrite

if command -v qgis >/dev/null && [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
    qgis "$1/project.qgz"
else
    echo "Open $1/project.qgz in QGIS, or $1/report.html in a browser."
fi
