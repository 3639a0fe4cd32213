"""Run a config on workers that SLURM starts. Needs `pip install dask-jobqueue`.

The scheduler listens on the network interface that you name. Whoever can reach it there can run code as
you, so choose the cluster's internal network. If the job is cut short, the same command resumes it.
"""

import argparse

from dask_jobqueue import SLURMCluster
from distributed import Client

import slipmap

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("config")
parser.add_argument("out")
parser.add_argument("--interface", required=True, help="a trusted network that the nodes share, such as ib0")
parser.add_argument("--queue", help="the SLURM partition")
parser.add_argument("--jobs", type=int, default=4, help="SLURM jobs to start")
parser.add_argument("--cores", type=int, default=16, help="cores of each job")
parser.add_argument("--walltime", default="04:00:00")
parser.add_argument("--dry-run", action="store_true", help="print the job script and stop")
given = parser.parse_args()

with SLURMCluster(
    queue=given.queue,
    cores=given.cores,
    processes=max(1, given.cores // 4),
    memory=f"{given.cores}GB",
    walltime=given.walltime,
    interface=given.interface,
    scheduler_options={"dashboard_address": "127.0.0.1:0"},
) as cluster:
    if given.dry_run:
        print(cluster.job_script())
    else:
        cluster.scale(jobs=given.jobs)
        with Client(cluster) as client:
            print(slipmap.run(given.config, given.out, scheduler=client, progress=True))
