import numpy as np
import pytest

from converting import PROGRAM, convert, run


@pytest.fixture(autouse=True)
def needs_the_program():
    if not PROGRAM:
        pytest.skip("TUBAL does not name the program")


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def reads_as(tmp_path):
    def check(source, expected, processes=1, tolerance=0):
        values = np.load(convert(source, tmp_path / "read.npy", processes))
        assert values.shape == np.shape(expected)
        assert np.iscomplexobj(values) == np.iscomplexobj(expected)
        np.testing.assert_allclose(values, np.asarray(expected, values.dtype), rtol=0,
                                   atol=tolerance)
    return check


@pytest.fixture
def refuses(tmp_path):
    def check(source, cause):
        result = run(source, tmp_path / "refused.npy", 1)
        assert result.returncode == 2, result.stderr
        assert len(result.stderr.splitlines()) == 1, result.stderr
        assert str(source) in result.stderr
        assert cause in result.stderr.replace(str(source), "")
        assert not list(tmp_path.glob("*refused*"))
    return check
