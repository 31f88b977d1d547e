"""The blur of ``imagepath demo stars``, served as a SciPy LinearOperator.

    imagepath demo stars --out demo
    imagepath python-helper > imagepath_operator.py
    imagepath solve --operator 'python3 stars.py 128' --data demo/data.npy --noise 0.003 --shape 128x128
"""

import sys

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator

from imagepath_operator import serve

SIGMA = 1.28


def star_blur(size: int) -> LinearOperator:
    """Blur a size × size image with a Gaussian, and sample it on pixels twice as wide."""
    half = size // 2
    offsets = (2 * np.arange(half) + 1)[:, None] - (np.arange(size) + 0.5)
    gaussian = np.exp(-0.5 * (offsets / SIGMA) ** 2) / (np.sqrt(2 * np.pi) * SIGMA)
    k = csr_matrix(np.where(np.abs(offsets) > 6 * SIGMA, 0, gaussian))
    return LinearOperator(
        shape=(half * half, size * size),
        matvec=lambda x: (k @ x.reshape(size, size) @ k.T).ravel(),
        rmatvec=lambda y: (k.T @ y.reshape(half, half) @ k).ravel(),
        dtype=np.float64,
    )


if __name__ == "__main__":
    serve(star_blur(int(sys.argv[1])))
