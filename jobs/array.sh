#!/bin/bash
# A sweep shared among the tasks of a job array, which fill one folder and one results.csv. A task
# that runs out of time requeues itself. Without SLURM, one run does the whole sweep.
#SBATCH --job-name=tubal-array
#SBATCH --array=0-3
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
[[ -f $(dirname -- "$0")/common.sh ]] || : "${TUBAL_JOBS:?submit this job with jobs/submit.sh}"
# shellcheck source=jobs/common.sh
. "${TUBAL_JOBS:-$(dirname -- "$0")}/common.sh"

begin_job "$@"
first=${SLURM_ARRAY_TASK_MIN:-0}
tasks=${SLURM_ARRAY_TASK_COUNT:-1}
((${SLURM_ARRAY_TASK_MAX:-0} - first + 1 == tasks)) ||
  fail "--array must be a range without gaps, such as 0-7; finished cases are skipped anyway"
launch_until_done "$processes" "$@" --sweep.tasks="$tasks" \
  --sweep.task=$((${SLURM_ARRAY_TASK_ID:-0} - first))
