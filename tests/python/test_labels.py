"""Arrays with named or labelled axes are laid on x by those, or refused."""
import numpy as np
import pytest
import tubal
from reference import random_low_rank
from tubal._keys import translate

pd = pytest.importorskip("pandas")
xr = pytest.importorskip("xarray")

RANDOM = np.random.default_rng(1)
X = xr.DataArray(random_low_rank((8, 8, 8), 1, seed=1), dims=["time", "lat", "lon"],
                 coords={"lat": np.linspace(0.1, 7.3, 8), "lon": np.arange(8) * 10})
MASK = X.copy(data=RANDOM.random(X.shape) < 0.8)
FRAME = pd.DataFrame(RANDOM.random((3, 3)), pd.date_range("2020-01-01", periods=3),
                     ["a", "dims", "c"])


def laid(given, x=X, key="mask", **keys):
    arrays = translate({"x": ("data.input", x)}, {key: given, **keys})[1]
    return next(array.values for array in arrays.values() if array.name == key)


@pytest.mark.parametrize("key", ["mask", "domain", "truth", "start"])
def test_axes_and_labels_are_put_in_order(key):
    turned = X.transpose("lon", "time", "lat").sortby("lat", ascending=False)
    assert np.array_equal(laid(turned, key=key), X)


@pytest.mark.parametrize("given", [
    MASK.isel(time=0).T, MASK.isel(time=[0]), MASK.isel(time=0, lon=0),
    MASK.isel(time=0).expand_dims("band"), MASK.isel(time=0).T.rename(lat="y", lon="x"),
    MASK.isel(time=0).T.to_pandas(),
    MASK.isel(time=0).assign_coords(lat=X.lat.astype("f4")).sortby("lat", ascending=False)])
def test_fewer_axes_apply_along_the_rest(given):
    expected = MASK.values[:1, :, :1] if given.ndim == 1 else MASK.values[:1]
    assert np.array_equal(laid(given), np.broadcast_to(expected, X.shape))


def test_frames_and_series_go_by_their_labels():
    for given in FRAME.T, FRAME.iloc[::-1, [1, 2, 0]], pd.DataFrame(FRAME.values):
        assert np.array_equal(laid(given, FRAME), FRAME)
    assert np.array_equal(laid(FRAME.iloc[0, ::-1], FRAME), FRAME.values[[0, 0, 0]])
    assert np.array_equal(laid(FRAME["a"][::-1], FRAME), FRAME.values[:, [0, 0, 0]])
    numbered = pd.DataFrame(FRAME.values)
    assert np.array_equal(laid(numbered.iloc[::-1], numbered), FRAME)


def test_what_has_no_names_goes_by_position():
    assert np.array_equal(laid(xr.DataArray(MASK.values)), MASK)
    assert np.array_equal(laid(MASK.T, X.values), MASK.T)
    assert np.array_equal(laid(MASK.values.T), MASK.T)
    assert np.array_equal(laid(MASK[0], mask_axes=(2, 3)), MASK[0])


@pytest.mark.parametrize("given, keys, cause", [
    (MASK.rename(time="depth"), {}, "axis 'depth'"),
    (MASK.assign_coords(lon=X.lon + 5), {}, "labels along its axis 'lon'"),
    (MASK[:5], {}, "has 5 entries, but x's has 8"),
    (MASK[0], {"mask_axes": (1, 2)}, "mask_axes does not agree")])
def test_what_cannot_be_aligned_is_refused(given, keys, cause):
    with pytest.raises(ValueError, match=f"mask: .*{cause}"):
        tubal.complete(X, given, **keys)


@pytest.mark.filterwarnings("ignore::tubal.TubalWarning")
@pytest.mark.parametrize("mask", [MASK, MASK.isel(time=0)])
def test_a_fill_is_that_of_the_aligned_mask(mask):
    keys = {"rank": 1, "max_iterations": 5}
    plain = np.broadcast_to(mask.values, X.shape).copy()
    assert np.array_equal(tubal.complete(X, mask.T, **keys).x,
                          tubal.complete(X.values, plain, **keys).x)


def test_nullable_numbers_have_gaps():
    frame = pd.DataFrame({"a": [1.5, None, 2.5, 3], "b": [1, 2, None, 4]})
    x = tubal.complete(frame.convert_dtypes()).x
    assert np.isfinite(x).all() and np.array_equal(x, tubal.complete(frame).x)
