"""Serve a Python linear operator to ``imagepath solve --operator``.

Save this file beside a script such as model.py:

    from imagepath_operator import serve
    from my_code import projector  # anything with shape, matvec and rmatvec
    serve(projector)

and run:

    imagepath solve --operator 'python3 model.py' --data b.npy --noise 0.01 --out result

SciPy and PyLops operators work as they are, and so do NumPy arrays and SciPy
sparse matrices. Import this file first: whatever is printed after that goes to
standard error. Needs NumPy.
"""

from __future__ import annotations

import functools
import os
import struct
import sys
import traceback
from typing import TYPE_CHECKING, BinaryIO, Callable, Protocol

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Vector = NDArray[np.float64]
    Product = Callable[[Vector], ArrayLike]

__all__ = ["serve"]

_VERSION = 1
_GREETING = struct.Struct("<8sQQQ")
_HEADER = struct.Struct("<8sQ")
_FLOAT = np.dtype("<f8")
_IMAGINARY_ROUNDING = 1e-10


class Operator(Protocol):
    """A real matrix A, known by its products with 1-D arrays."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def matvec(self, x: Vector, /) -> ArrayLike: ...

    def rmatvec(self, y: Vector, /) -> ArrayLike: ...


class Matrix(Protocol):
    """An explicit matrix, dense or sparse."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def dot(self, x: Vector, /) -> ArrayLike: ...

    def transpose(self) -> Matrix: ...


def serve(operator: Operator | Matrix) -> None:
    """Answer requests for the operator's products until imagepath has finished."""
    if os.isatty(0):
        sys.exit(f"Run this through imagepath: imagepath solve --operator 'python3 {sys.argv[0]}' ...")
    products = _products(operator)
    rows, cols = operator.shape
    requests, replies = _claim_streams()
    replies.write(_GREETING.pack(b"LINEAROP", _VERSION, int(rows), int(cols)))
    replies.flush()
    while header := requests.read(_HEADER.size):
        tag, count = _HEADER.unpack(header)
        # A copy, because the operator may keep or change its argument.
        vector = np.frombuffer(requests.read(count * _FLOAT.itemsize), _FLOAT, count).astype(np.float64)
        try:
            result = _real_vector(products[tag](vector))
        except Exception:  # imagepath shows the traceback and stops
            message = traceback.format_exc().encode(errors="replace")
            reply = [_HEADER.pack(b"FAILURE ", len(message)), message]
        else:
            reply = [_HEADER.pack(b"RESULT  ", result.size), result.tobytes(), b"DONE    "]
        sys.stdout.flush()
        sys.stderr.flush()
        replies.writelines(reply)
        replies.flush()


def _products(operator: Operator | Matrix) -> dict[bytes, Product]:
    if hasattr(operator, "matvec") and hasattr(operator, "rmatvec"):
        return {b"FORWARD ": operator.matvec, b"ADJOINT ": operator.rmatvec}
    if hasattr(operator, "dot") and hasattr(operator, "transpose"):
        return {b"FORWARD ": operator.dot, b"ADJOINT ": operator.transpose().dot}
    raise TypeError(f"a {type(operator).__name__} is not an operator: it needs shape, matvec and rmatvec")


def _real_vector(result: ArrayLike | None) -> Vector:
    """Flatten a product, dropping the imaginary rounding error that an FFT leaves."""
    if result is None:
        raise TypeError("the product returned None instead of a vector")
    array = np.asarray(result).ravel()
    if np.iscomplexobj(array):
        if np.abs(array.imag).max() > _IMAGINARY_ROUNDING * np.abs(array.real).max():
            raise TypeError("the product is complex; stack its real and imaginary parts as one real vector")
        array = array.real
    return array.astype(_FLOAT, copy=False)


@functools.lru_cache(maxsize=None)
def _claim_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep standard input and output for the protocol alone.

    Moving the descriptors also diverts compiled libraries and subprocesses.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, replies


# Under imagepath, guard the streams while the operator is still being built.
if "IMAGEPATH_PROTOCOL" in os.environ:
    _claim_streams()
