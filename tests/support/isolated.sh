#!/usr/bin/env bash
# Runs a command with a temporary folder of its own, which is kept only if the command fails.
# Usage: isolated.sh COMMAND...
TMPDIR=$(mktemp -d "${TMPDIR:-/tmp}/tubal.XXXXXX") || exit
export TMPDIR
"$@" || exit
rm -rf "$TMPDIR"
