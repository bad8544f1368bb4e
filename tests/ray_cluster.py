"""Two Ray nodes of one CPU each on loopback: prints their address, and ends with its input."""

import sys

from epfgraph.runs.executors.ray import private_head, private_ray

if __name__ == "__main__":
    private_ray(loopback=True)
    from ray.cluster_utils import Cluster

    cluster = Cluster()
    try:
        with private_head():
            cluster.add_node(include_dashboard=False, no_monitor=True)
            cluster.add_node()
        print(cluster.address, flush=True)
        sys.stdin.read()
    finally:
        cluster.shutdown()
