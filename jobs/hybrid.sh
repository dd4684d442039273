#!/bin/bash
# A few processes per node, each with OpenMP threads: fewer messages for the same cores.
#SBATCH --job-name=tubal-hybrid
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
set -euo pipefail
[[ -f $(dirname -- "$0")/common.sh ]] || : "${TUBAL_JOBS:?submit this job with jobs/submit.sh}"
# shellcheck source=jobs/common.sh
. "${TUBAL_JOBS:-$(dirname -- "$0")}/common.sh"

under_slurm || : "${TUBAL_THREADS:=2}"
begin_job "$@"
launch "$processes" "$@"
