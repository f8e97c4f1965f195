"""A scene that is made tile by tile and never held whole, on a local Dask cluster."""

import threading
import time

import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster

from bench.measure import print_table
from markovfield.segmentation import PottsMixture

TILE = 1000


def tile(block_id=None):
    y, x = (np.arange(TILE, dtype=np.float32) + TILE * i for i in block_id)
    truth = np.digitize(np.sin(y / 37)[:, None] + np.cos(x / 53), [-0.5, 0.5]).astype(np.float32)
    return 3 * truth + np.random.default_rng(block_id).standard_normal((TILE, TILE), np.float32)


def run(side, workers):
    """Wall seconds, and the peak resident memory of all the processes together."""
    scene = da.map_blocks(
        tile, chunks=((TILE,) * (side // TILE),) * 2, meta=np.empty((0, 0), np.float32)
    )
    options = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster):
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sizes, done = [], threading.Event()

        def watch():
            while not done.wait(0.2):
                sizes.append(sum(process.memory_info().rss for process in processes))

        threading.Thread(target=watch, daemon=True).start()
        start = time.perf_counter()
        counts = PottsMixture(3).fit(scene, rng=0, threads=workers).counts
        seconds = time.perf_counter() - start
        done.set()
    assert counts.sum() == side**2
    return {
        "side": f"{side:,}",
        "workers": workers,
        "wall s": seconds,
        "ns a pixel": 1e9 * seconds / side**2,
        "peak GB": max(sizes) / 1e9,
    }


if __name__ == "__main__":
    print_table([run(side, workers) for side, workers in [(15_000, 1), (15_000, 2), (30_000, 2)]])
