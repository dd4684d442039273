#!/usr/bin/env bash
# Builds in build-sanitize/ with AddressSanitizer and UBSan, and runs the tests there.
# Usage: tools/sanitize.sh [-DCMAKE_OPTION...] [CTEST_OPTION...]
TUBAL_BUILD=build-sanitize exec "$(dirname "$0")/test.sh" -DTUBAL_SANITIZE=ON \
  -DCMAKE_BUILD_TYPE=RelWithDebInfo "-DCMAKE_CXX_FLAGS_RELWITHDEBINFO=-O1 -g1" "$@"
