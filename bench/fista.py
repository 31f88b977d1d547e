#!/usr/bin/env python3
"""Solve a star demo's problem as a NumPy and SciPy user would, and time it.

This is one lasso solve by FISTA, for one penalty and without the full matrix. It
prints, as JSON, the seconds spent iterating and the share of stars found.
"""

from __future__ import annotations

import argparse
import json
import math
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats

Image = NDArray[np.float64]

SIGMA = 1.28  # the blur's width, in cells
THRESHOLD = 4  # standard deviations
ITERATIONS = 100  # about the fewest that settle on the support


def blur_along_axis(cells: int) -> sparse.csr_matrix:
    """Return K, such that the data is K X Kᵀ."""
    distances = np.arange(-7.5, 8)  # out to six standard deviations
    shifts = (distances + 0.5).astype(int)
    inside = abs(shifts) < cells
    every_cell = sparse.diags(stats.norm.pdf(distances[inside], scale=SIGMA), shifts[inside], (cells, cells))
    return every_cell.tocsr()[::2]


def both_axes(k: sparse.csr_matrix, image: Image) -> Image:
    """Return (K image Kᵀ)ᵀ. The next call undoes the transposition for free."""
    return k @ (k @ image).T


def fista(k: sparse.csr_matrix, data: Image, penalty: float) -> Image:
    k_transposed, data_transposed = k.T.tocsr(), data.T.copy()
    step = 1 / (k_transposed @ (k @ np.ones(k.shape[1]))).max() ** 2
    x = ahead = np.zeros((k.shape[1], k.shape[1]))
    t = 1.0
    for _ in range(ITERATIONS):
        moved = ahead - step * both_axes(k_transposed, both_axes(k, ahead) - data_transposed)
        moved -= moved.clip(-step * penalty, step * penalty)
        next_t = 0.5 + math.sqrt(0.25 + t * t)
        ahead = moved + (t - 1) / next_t * (moved - x)
        x, t = moved, next_t
    return x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the output of imagepath demo stars")
    folder = parser.parse_args().folder
    try:
        noise = json.loads((folder / "run.json").read_text())["noise"]
        data, truth = np.load(folder / "data.npy"), np.load(folder / "truth.npy")
    except OSError as error:
        parser.error(str(error))
    k = blur_along_axis(len(truth))
    column_norm = k.multiply(k).sum(axis=0).max()

    start = time.perf_counter()
    x = fista(k, data, THRESHOLD * noise * column_norm)
    seconds = time.perf_counter() - start
    stars = truth > 0
    print(json.dumps({"seconds": seconds, "found": float(np.mean(x[stars] > truth[stars] / 2))}))


if __name__ == "__main__":
    main()
