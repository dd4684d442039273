#!/usr/bin/env bash
# Installs what is missing, and runs the linters; all of them run even if one fails.
# Usage: tools/lint.sh [format] [shell] [flake8] [mypy] [tidy]    all by default
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

lint_format() {
  find src tests tools -name '*.[ch]pp' -exec clang-format --dry-run --Werror {} +
}

# Scripts are known by their first line, since job files have other extensions or none.
lint_shell() {
  grep -rsIZl -m1 -E '^(#!.*[/ ](ba)?sh|# shellcheck shell=.*)$' .ci jobs tests tools |
    xargs -0 shellcheck --external-sources
  return "${PIPESTATUS[1]}"
}

lint_flake8() { flake8 .; }

lint_mypy() { mypy; }

# The sources are checked in a few wide units, since nearly all the time goes into the headers.
lint_tidy() {
  cmake -S . -B build-lint -DCMAKE_UNITY_BUILD=ON -DTUBAL_WIDE_UNITS=ON --log-level=WARNING &&
    cmake --build build-lint --target tubal_revision &&
    sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' build-lint/compile_commands.json |
    xargs -d '\n' -n 1 -P "$jobs" clang-tidy -p build-lint --quiet \
      --extra-arg=-Wno-unknown-warning-option --extra-arg=-fno-caret-diagnostics
}

(($# > 0)) || set -- format shell flake8 mypy tidy
for linter in "$@"; do
  if ! declare -F "lint_$linter" >/dev/null; then
    echo "usage: tools/lint.sh [format] [shell] [flake8] [mypy] [tidy]" >&2
    exit 2
  fi
done
install_missing "${build_packages[@]}" "${lint_packages[@]}"

failed=()
for linter in "$@"; do
  echo "Linting: $linter"
  "lint_$linter" || failed+=("$linter")
done
if ((${#failed[@]} > 0)); then
  echo "Linters that failed: ${failed[*]}" >&2
  exit 1
fi
