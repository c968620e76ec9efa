"""SINR on the peers' scene: geoplan, a float32 NumPy loop, and CRRM if it is installed."""

from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

from benchmarks import peers_scene as scene
from benchmarks.common import peak_gb, timed
from geoplan.radio import field


def all_pairs_sinr_db():
    field._MOST_EXACT_PAIRS = np.inf
    return scene.geoplan_sinr_db()


def measured(work, repeats):
    return *timed(work, repeats), peak_gb()


if __name__ == "__main__":
    sides = {
        "geoplan": (scene.geoplan_sinr_db, 30),
        "geoplan, all pairs": (all_pairs_sinr_db, 30),
        "NumPy loop": (scene.numpy_sinr_db, 30),
    }
    if find_spec("CRRM"):
        sides["CRRM"] = scene.crrm_sinr_db, 3
    else:
        print("CRRM is left out: pip install '.[bench]'.")
    found = {}
    for name, side in sides.items():  # a process each, for its own peak memory
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            found[name] = process.submit(measured, *side).result()
    ours_db, ours_s, _ = found["geoplan"]
    for name, (sinr_db, time_s, held_gb) in found.items():
        print(
            f"{name}: {time_s * 1e3:,.1f} ms, {scene.N_LINKS / time_s / 1e6:,.0f} million links a "
            f"second, {time_s / ours_s:.1f} x geoplan, {held_gb:.2f} GB, SINR within "
            f"{np.percentile(abs(sinr_db - ours_db), 99.5):.4f} dB on 99.5 % of pixels and "
            f"{abs(sinr_db - ours_db).max():.4f} dB on all"
        )
