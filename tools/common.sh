# shellcheck shell=bash
# What the set-up scripts share. Sourcing it moves to the top of the source tree.
# shellcheck disable=SC2034  # the scripts that source it use the lists

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

build_packages=(
  g++ cmake make pkg-config libopenmpi-dev openmpi-bin libfftw3-dev libfftw3-mpi-dev
  libscalapack-openmpi-dev libopenblas-dev libboost-program-options-dev librandom123-dev libfmt-dev
  nlohmann-json3-dev libpng-dev libjpeg-dev libexif-dev libstb-dev libtiff-dev libmatio-dev
  zlib1g-dev libhdf5-openmpi-dev libnetcdf-dev libnifti2-dev libzip-dev pybind11-dev python3-dev
  python3-numpy)
test_packages=(
  bart catch2 dpkg-dev file procps python3-pytest python3-mpi4py python3-scipy python3-h5py
  python3-pil python3-matplotlib python3-skimage python3-opencv python3-netcdf4 python3-nibabel
  python3-tifffile python3-gdal python3-pandas python3-xarray)
# Only root can start the tests' own SLURM cluster.
if ((EUID == 0)); then
  test_packages+=(slurmctld slurmd slurm-client slurm-wlm-basic-plugins iproute2)
fi
lint_packages=(catch2 clang-format clang-tidy libomp-dev shellcheck flake8 mypy)

jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

is_installed() {
  dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null |
    grep -x installed >/dev/null
}

# Installs packages without starting their services. It runs as root, in a shell of its own.
apt_install() {
  local policy=/usr/sbin/policy-rc.d
  if [[ ! -e $policy ]]; then
    trap 'rm -f /usr/sbin/policy-rc.d' EXIT
    printf '#!/bin/sh\nexit 101\n' >$policy
    chmod +x $policy
  fi
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"
}

# Installs those of the Debian packages that are missing. Where it cannot, it names them and lets
# the caller go on, since a cluster may have the same libraries as modules.
install_missing() {
  local package missing=() as_root=()
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    as_root=(sudo)
    [[ -t 0 ]] || as_root+=(--non-interactive)
  fi
  if command -v apt-get >/dev/null && command -v "${as_root[0]:-bash}" >/dev/null; then
    echo "Installing ${missing[*]}"
    "${as_root[@]}" bash -c "$(declare -f apt_install); apt_install \"\$@\"" bash "${missing[@]}" &&
      return 0
  fi
  echo "Cannot install these Debian packages: ${missing[*]}" >&2
  [[ -z ${CI:-} ]] || exit 1  # CI must not pass by leaving tests out
  echo "Going on without them. If a step fails, install them or load their modules;" \
    "see docs/install.md." >&2
}

# build FOLDER TARGET [CMAKE_OPTION...]
build() {
  local folder=$1 target=$2
  shift 2
  cmake -S . -B "$folder" "$@"
  cmake --build "$folder" --target "$target" --parallel "$jobs"
}
