#!/bin/bash
# Weak scaling: every process holds a block of the config's shape, so the tensor grows with them.
#SBATCH --job-name=tubal-weak
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --exclusive
#SBATCH --time=00:30:00
set -euo pipefail
[[ -f $(dirname -- "$0")/common.sh ]] || : "${TUBAL_JOBS:?submit this job with jobs/submit.sh}"
# shellcheck source=jobs/common.sh
. "${TUBAL_JOBS:-$(dirname -- "$0")}/common.sh"
# shellcheck source=jobs/scaling.sh
. "$jobs_folder/scaling.sh"

# The tensor grows as the squarest grid does, which the run is then told to use.
set_keys() {
  local height=1 divisor
  for ((divisor = 2; divisor * divisor <= $1; ++divisor)); do
    (($1 % divisor != 0)) || height=$divisor
  done
  keys=(--data.shape="$((n1 * height))x$((n2 * $1 / height))x$n3"
    --run.grid="${height}x$(($1 / height))")
}

begin_job "$@"
plan=$(launch 1 "$@" --dry-run)
[[ $plan =~ \ a\ ([0-9]+)x([0-9]+)x([0-9]+)\ tensor ]] ||
  fail "weak scaling needs one generated tensor with three axes, and no sweep"
n1=${BASH_REMATCH[1]} n2=${BASH_REMATCH[2]} n3=${BASH_REMATCH[3]}
scaling_study weak "$processes" "$@"
