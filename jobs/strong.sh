#!/bin/bash
# Strong scaling: the same problem on 1, 2, 4 and more processes.
#SBATCH --job-name=tubal-strong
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

set_keys() { keys=(); }

begin_job "$@"
scaling_study strong "$processes" "$@"
