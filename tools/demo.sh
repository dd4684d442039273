#!/usr/bin/env bash
# Installs what is missing, builds the program and the Python module, and fills a hole in a picture
# on two processes.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

install_missing "${build_packages[@]}"
build build tubal_products -DCMAKE_UNITY_BUILD=ON

# Open MPI otherwise refuses root, and a machine with one core.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1
mpirun -np 2 build/tubal run configs/demo.ini

echo
echo "Observed:  $PWD/runs/demo/observed.png"
echo "Recovered: $PWD/runs/demo/recovered.png"
