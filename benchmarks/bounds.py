"""Time both bounds on the example of Askari et al. (2012), and on a run's worst hotspot.

    python benchmarks/bounds.py [RUN_FOLDER]

Each case uses one core and the default number of elements.
"""

import sys
import time

from slipmap import open_run
from slipmap.bounds.charts import bracket_slope
from slipmap.bounds.study import bracket_hotspot
from slipmap.verification.bounds import PUBLISHED, paper_slope


def report(name, solve, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    bracket = solve(*arguments)
    times = f"{time.perf_counter() - wall:.0f} | {time.process_time() - cpu:.0f}"
    if bracket.half_width is None:
        print(f"| {name} | {bracket.lower.fos} | {bracket.upper.fos} | | {times} |", flush=True)
    else:
        bounds = f"{bracket.lower.fos:.3f} | {bracket.upper.fos:.3f} | ±{bracket.half_width:.1%}"
        print(f"| {name} | {bounds} | {times} |", flush=True)


def main():
    print("| Case | Lower | Upper | About their mean | Wall, s | CPU, s |\n|---|---|---|---|---|---|")
    for ratio in PUBLISHED:
        report(f"R/H = {ratio}", bracket_slope, paper_slope(ratio))
    for folder in sys.argv[1:]:
        report("Worst hotspot", lambda run: bracket_hotspot(run).bracket, open_run(folder))


if __name__ == "__main__":
    main()
