from os import PathLike
from typing import Any

from numpy.typing import ArrayLike, NDArray

_Array = NDArray[Any]
_Source = ArrayLike | PathLike[str]

__version__: str

class TubalWarning(UserWarning): ...

class Result:
    x: _Array
    outliers: _Array | None
    history: dict[str, _Array]
    summary: dict[str, Any]

    format_version: int
    status: str
    method: str
    svd: str
    transform: str
    recipe: str | None
    patches: str | None
    smooth_axes: str | None
    shape: list[int]
    problem: str
    field: str
    origin: str | None
    measurements: int
    iterations: int
    resumed_at: int
    rank: int
    slice_ranks: list[int]
    objective: float
    residual: float | None
    relative_error: float | None
    held_out_error: float | None
    gap_rmse: float | None
    expected_rmse: float | None
    outlier_share: float | None
    variable_axis: int | None
    bounds: str | None
    step: float
    suggested_step: float | None
    processes: int
    threads: int
    grid: list[int]
    oversubscribed: bool
    traffic: dict[str, list[float]]
    build: dict[str, Any]
    seconds: dict[str, float]
    phases: dict[str, dict[str, float]]
    peak_memory_bytes: list[float]
    warnings: list[str]
    identity: dict[str, str]
    settings_digest: str

def complete(x: _Source, mask: _Source | None = None, rank: int | None = None, comm: Any = None,
             **keys: Any) -> Result: ...
def separate(x: _Source, mask: _Source | None = None, rank: int | None = None, comm: Any = None,
             **keys: Any) -> Result: ...
def sense(a: Any = None, y: _Source | None = None, shape: tuple[int, ...] | None = None,
          rank: int | None = None, comm: Any = None, *, mask: _Source | None = None,
          **keys: Any) -> Result: ...
def dot_test(a: Any, seed: int = 1) -> float: ...
def tprod(a: ArrayLike, b: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
          threads: int | None = None) -> _Array: ...
def ttranspose(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
               threads: int | None = None) -> _Array: ...
def tinv(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
         threads: int | None = None) -> _Array: ...
def tqr(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
        threads: int | None = None) -> tuple[_Array, _Array]: ...
def tsvd(a: ArrayLike, rank: int | None = None, *, tolerance: float | None = None,
         transform: str | ArrayLike = "fft", comm: Any = None,
         threads: int | None = None) -> tuple[_Array, _Array, _Array]: ...
def nuclear_norm(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
                 threads: int | None = None) -> float: ...
def spectral_norm(a: ArrayLike, *, transform: str | ArrayLike = "fft", comm: Any = None,
                  threads: int | None = None) -> float: ...
