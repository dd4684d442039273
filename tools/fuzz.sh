#!/usr/bin/env bash
# Fuzzes the parsers under AddressSanitizer and UBSan.
# Usage: tools/fuzz.sh [SECONDS [PARSER...]]    for each parser; 600 seconds and all by default
# The corpus, and any input that fails, stay in build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/.."

seconds=${1:-600}
compiler=${FUZZ_CXX:-clang++}
if [[ ! $seconds =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: tools/fuzz.sh [SECONDS [PARSER...]]" >&2
  exit 2
fi
if ! command -v "$compiler" >/dev/null; then
  echo "tools/fuzz.sh needs $compiler: install clang, libclang-rt-dev, libfmt-dev and libnifti2-dev" >&2
  exit 2
fi

# fuzz NAME SOURCE...
fuzz() {
  local name=$1
  shift
  "$compiler" -std=c++20 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
    -Isrc "tests/fuzz/${name}_fuzz.cpp" src/tubal/io/base/text.cpp "$@" \
    -lfmt -o "build-fuzz/$name"
  "build-fuzz/$name" -max_total_time="$seconds" -max_len=1024 -timeout=10 -verbosity=0 \
    -print_final_stats=1 -dict="tests/fuzz/$name.dict" -artifact_prefix="build-fuzz/$name-" \
    "build-fuzz/$name-corpus"
  echo "$name: no finding in $seconds s"
}

formats=src/tubal/io/formats
geometry=src/tubal/core/geometry.cpp
parsers=("${@:2}")
((${#parsers[@]} > 0)) || parsers=(npy_header ini table coordinate_list nifti_header matrix_market)
for parser in "${parsers[@]}"; do
  mkdir -p "build-fuzz/$parser-corpus"
  seed=build-fuzz/$parser-corpus/seed
  case $parser in
    npy_header)
      printf '\x93NUMPY\x01\x00\x50\x00%-79s\n%12s' \
        "{'descr': '<i2', 'fortran_order': False, 'shape': (2, 3), }" '' >"$seed"
      fuzz npy_header $formats/npy_header.cpp src/tubal/io/base/element.cpp $geometry
      ;;
    ini)
      printf '; note\n[Data]\ninput = "a b.png" # why\n[sweep]\nsolver.rank = 1 2\n' >"$seed"
      fuzz ini src/tubal/config/ini.cpp
      ;;
    table)
      printf 'Title\nday;"a";b\nmo;1,5;NA\ntu;;4\n' >"$seed"
      fuzz table src/tubal/io/base/cells.cpp $formats/tables/table*.cpp
      ;;
    coordinate_list)
      printf '# note\n1 1 1 2.5\n2 3 2 -1\n' >"$seed"
      fuzz coordinate_list src/tubal/io/base/cells.cpp $formats/tables/coordinate_list.cpp $geometry
      ;;
    nifti_header)
      printf '\x5c\x01\0\0%36s\x02\0\x03\0\x04\0%24s\x04\0%272sn+1\0\0\0\0\0' '' '' '' >"$seed"
      fuzz nifti_header $formats/nifti_header.cpp src/tubal/io/base/element.cpp $geometry \
        -isystem /usr/include/nifti -lnifti2
      ;;
    matrix_market)
      printf '%%%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 2.5\n2 1 -1\n' >"$seed"
      fuzz matrix_market src/tubal/io/matrix_market.cpp src/tubal/io/base/cells.cpp $geometry
      ;;
    *)
      echo "tools/fuzz.sh: there is no parser named $parser" >&2
      exit 2
      ;;
  esac
done
