"""Time OpenBLAS's Cholesky factorisation of order 14,400 on two threads.

Usage: yardstick.py CORETYPE, where CORETYPE is SkylakeX (AVX-512) or Haswell (AVX2).
"""
import os
import sys
import timeit

os.environ.update(OPENBLAS_CORETYPE=sys.argv[1], OPENBLAS_NUM_THREADS="2")  # read on import

import numpy
import scipy.linalg


def factor_seconds(order: int) -> float:
    a = numpy.full((order, order), 0.25, order="F")
    a[numpy.diag_indices(order)] = 1
    return timeit.timeit(lambda: scipy.linalg.cho_factor(a, lower=True, overwrite_a=True, check_finite=False), number=1)


print(min(factor_seconds(14400), factor_seconds(14400)))
