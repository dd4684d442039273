import pytest

pytest.register_assert_rewrite("program")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=[1, 3])
def processes(request):
    return request.param
