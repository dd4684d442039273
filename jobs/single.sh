#!/bin/bash
# One run, or a whole sweep, in one allocation. Near the time limit it writes a checkpoint and ends
# with 75; submitting it again goes on from there.
#SBATCH --job-name=tubal-single
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
set -euo pipefail
[[ -f $(dirname -- "$0")/common.sh ]] || : "${TUBAL_JOBS:?submit this job with jobs/submit.sh}"
# shellcheck source=jobs/common.sh
. "${TUBAL_JOBS:-$(dirname -- "$0")}/common.sh"

begin_job "$@"
launch "$processes" "$@"
