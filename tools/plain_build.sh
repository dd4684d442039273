#!/usr/bin/env bash
# Builds the way that the other scripts do not: each source alone, with Clang, and with no optional
# library. A unity build hides missing includes, and a full one hides code that needs an option.
# Usage: tools/plain_build.sh [-DCMAKE_OPTION...]
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

options=(-DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS_RELEASE=-O1)
for part in PNG JPEG BMP TIFF MAT HDF5 NETCDF NIFTI NPZ PYTHON; do
  options+=("-DTUBAL_WITH_$part=OFF")
done

install_missing "${build_packages[@]}" "${test_packages[@]}" clang libomp-dev
build build-plain all "${options[@]}" "$@"
ctest --test-dir build-plain --output-on-failure --no-tests=error --parallel "$jobs" \
  --tests-regex '^((core|linalg|config|text|tensor|algebra|problems|io)\.np1|program\.solvers)$'
