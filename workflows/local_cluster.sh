#!/usr/bin/env bash
# Usage: local_cluster.sh CONFIG OUT
# Start a scheduler and two workers that listen on loopback only, run a config on them, and stop them.
set -euo pipefail

work=$(mktemp -d)
trap 'kill $(jobs -p); wait; rm -r "$work"' EXIT
common=(--host 127.0.0.1 --scheduler-file "$work/scheduler.json" --dashboard-address 127.0.0.1:0 --no-dashboard)

dask scheduler --port 0 "${common[@]}" 2>"$work/scheduler.log" &
scheduler=$!
until [ -s "$work/scheduler.json" ]; do
    kill -0 "$scheduler" || { cat "$work/scheduler.log"; exit 1; }
    sleep 0.2
done
dask worker --nworkers 2 --nthreads 1 "${common[@]}" 2>"$work/workers.log" &

slipmap run "$1" --out "$2" --scheduler "$work/scheduler.json"
