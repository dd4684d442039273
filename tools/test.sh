#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test; with --quick, those that take seconds.
# Usage: tools/test.sh [--quick] [-DCMAKE_OPTION...] [CTEST_OPTION...]
set -euo pipefail
# The tests run in other folders.
[[ -z ${TUBAL_SAMPLES:-} ]] || TUBAL_SAMPLES=$(realpath -e "$TUBAL_SAMPLES")
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

options=(-DTUBAL_TESTS=ON -DCMAKE_UNITY_BUILD=ON)  # a folder at a time builds twice as fast
choice=()
while [[ ${1:-} == -D* || ${1:-} == --quick ]]; do
  if [[ $1 == --quick ]]; then choice=(--label-exclude slow); else options+=("$1"); fi
  shift
done
folder=${TUBAL_BUILD:-build}

install_missing "${build_packages[@]}" "${test_packages[@]}"
build "$folder" all "${options[@]}"
ctest --test-dir "$folder" --output-on-failure --no-tests=error --parallel "$jobs" \
  ${choice[@]+"${choice[@]}"} "$@"
