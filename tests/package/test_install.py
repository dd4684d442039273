"""What the build in TUBAL_BUILD installs and packs works outside the source tree."""
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]


def run(*command, **how):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            timeout=300, **how)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def build():
    return Path(os.environ["TUBAL_BUILD"])


@pytest.fixture(scope="module")
def prefix(build, tmp_path_factory):
    """An installation that has been moved since."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", build, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def assert_module_fills_a_picture(build, root, folder, scratch):
    if not (build / "python").exists():
        return
    [packages] = root.glob(folder)
    code = ("import numpy as np, tubal; x = np.indices((20, 30, 3)).sum(axis=0)\n"
            "assert abs(tubal.complete(x, np.arange(600).reshape(20, 30) % 7).x - x).max() < 0.5\n"
            "print(tubal.__file__, open('/proc/self/maps').read())")
    loaded = run(sys.executable, "-B", "-c", code, cwd=scratch,
                 env=os.environ | {"PYTHONPATH": str(packages)})
    assert loaded.startswith(str(packages)) and str(build / "src") not in loaded
    assert (packages / "tubal/__init__.pyi").exists() and (packages / "tubal/py.typed").exists()


def test_the_module_runs_on_the_library_beside_it(build, prefix, tmp_path):
    assert_module_fills_a_picture(build, prefix, "lib/python3.*/site-packages", tmp_path)


def test_the_program_runs_on_the_library_beside_it(prefix, tmp_path):
    program = prefix / "bin/tubal"
    library = re.search(r"libtubal\.so\.\d+\.\d+ => (\S+)", run("ldd", program))[1]
    assert Path(library).resolve().is_relative_to(prefix)
    assert "converged after" in run(
        "mpiexec", "-n", 2, program, "run", prefix / "share/tubal/configs/demo.ini",
        "--output.dir=record", "--output.given=", "--output.file=wall.npy", cwd=tmp_path)
    assert (tmp_path / "wall.npy").is_file()


def test_configs_jobs_tools_and_docs_are_installed(prefix):
    for pattern, folder in [("configs/**/*.ini", "share/tubal"), ("jobs/*", "share/tubal"),
                            ("tools/*.py", "share/tubal"), ("docs/*.md", "share/doc/tubal")]:
        assert any(SOURCE.glob(pattern))
        for file in SOURCE.glob(pattern):
            assert (prefix / folder / file.relative_to(SOURCE)).exists()


def test_the_headers_need_only_mpi_and_one_another(prefix):
    headers = sorted((prefix / "include").rglob("*.hpp"))
    manual = (SOURCE / "docs/library.md").read_text()
    assert {str(header.relative_to(prefix / "include/tubal")) for header in headers} == set(
        re.findall(r"`([\w/]+\.hpp)`", manual))
    needed = run("mpicxx", "-std=c++20", "-M", "-I", prefix / "include", *headers)
    assert not re.findall(r"/(?:boost|fmt|nlohmann|Random123)/|fftw3|hdf5\.h", needed)


def test_the_example_builds_and_solves_on_sub_communicators(prefix, tmp_path):
    run("cmake", "-S", prefix / "share/tubal/example", "-B", tmp_path,
        f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path)
    teams = sorted(re.findall(r"team (\d) of size (\d): error (\S+) -> (\S+)",
                              run("mpiexec", "-n", 3, tmp_path / "robust_fit")))
    assert [team[:2] for team in teams] == [("0", "2"), ("1", "1")]
    for _, _, before, after in teams:
        assert float(before) > 2 and float(after) < 0.05


@pytest.mark.skipif(not Path("/usr/bin/dpkg-shlibdeps").exists(), reason="it needs dpkg-dev")
def test_the_deb_names_its_dependencies(build, tmp_path):
    run("cpack", "--config", build / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("tubal_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    for name in ["openmpi-bin", "libfftw3-mpi", "libscalapack", "libboost-program-options"]:
        assert name in depends
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    assert run(tmp_path / "root/usr/bin/tubal", "--version").startswith("tubal ")
    assert_module_fills_a_picture(build, tmp_path, "root/usr/lib/python3/dist-packages", tmp_path)


def test_the_source_archive_holds_the_sources_alone(build, tmp_path):
    run("cpack", "--config", build / "CPackSourceConfig.cmake", "-B", tmp_path)
    [archive] = tmp_path.glob("tubal-*.tar.gz")
    with tarfile.open(archive) as tar:
        names = {Path(*Path(entry.name).parts[1:]) for entry in tar if entry.isfile()}
        tar.extractall(tmp_path / "unpacked")
    assert {name.parts[0] for name in names if not name.parts[0].startswith(".")} <= {
        "CMakeLists.txt", "README.md", "configs", "docs", "jobs", "src", "tests", "tools"}
    assert not [name for name in names if {".git", "__pycache__"} & set(name.parts)]
    assert names >= {file.relative_to(SOURCE) for file in SOURCE.glob("src/**/*.[ch]pp")}
    [top] = (tmp_path / "unpacked").iterdir()
    assert os.access(top / "tools/demo.sh", os.X_OK)
    run("cmake", "-S", top, "-B", tmp_path / "build")
