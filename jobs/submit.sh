#!/bin/bash
# Submits a job with the settings of site.sh, which #SBATCH lines cannot read.
set -euo pipefail
# shellcheck source=jobs/common.sh
. "$(dirname -- "$(realpath -- "$0")")/common.sh"

usage="usage: submit.sh [--sbatch-option=value ...] JOB CONFIG [--section.key=value ...]
JOB is single, array, requeue, hybrid, strong, weak, or the path of a script of your own."

options=()
[[ -z $account ]] || options+=(--account="$account")
[[ -z $partition ]] || options+=(--partition="$partition")
options+=(${sbatch_options[@]+"${sbatch_options[@]}"})
while [[ ${1:-} == -* ]]; do
  if [[ $1 == -h || $1 == --help ]]; then
    echo "$usage"
    exit
  fi
  options+=("$1")
  shift
done
(($# >= 2)) || fail "$usage"

case $1 in
  single | array | requeue | hybrid | strong | weak) script=$jobs_folder/$1.sh ;;
  *) script=$1 ;;
esac
shift
[[ -f $script ]] || fail "no such job: $script"$'\n'"$usage"
[[ -f $1 ]] || fail "no such config: $1"
command -v sbatch >/dev/null || fail "there is no sbatch here; run $script itself, which uses mpirun"

# SLURM runs a copy of the script, which could not find this folder by itself.
export TUBAL_JOBS=$jobs_folder
exec sbatch --export=ALL ${options[@]+"${options[@]}"} "$script" "$@"
