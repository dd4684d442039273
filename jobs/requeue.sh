#!/bin/bash
# A run longer than one allocation. Five minutes before the time limit it writes a checkpoint and
# puts itself back in the queue.
#SBATCH --job-name=tubal-requeue
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
[[ -f $(dirname -- "$0")/common.sh ]] || : "${TUBAL_JOBS:?submit this job with jobs/submit.sh}"
# shellcheck source=jobs/common.sh
. "${TUBAL_JOBS:-$(dirname -- "$0")}/common.sh"

begin_job "$@"
launch_until_done "$processes" "$@"
