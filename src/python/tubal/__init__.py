"""Recover tensors of low tubal rank from some entries, through outliers, or from measurements.

    filled = tubal.complete(x).x    # NaN marks the gaps

`complete`, `separate` and `sense` run the code of the program `tubal`, with its keys. The other
functions are the t-algebra and a test of operators. Arrays may be real or complex. Every function
that takes them also takes an mpi4py communicator, and needs none.
"""

from ._algebra import nuclear_norm, spectral_norm, tinv, tprod, tqr, tsvd, ttranspose
from ._core import version as __version__
from ._operators import dot_test
from ._solvers import Result, TubalWarning, complete, sense, separate

__all__ = ["Result", "TubalWarning", "__version__", "complete", "dot_test", "nuclear_norm", "sense",
           "separate", "spectral_norm", "tinv", "tprod", "tqr", "tsvd", "ttranspose"]
