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

# value_of NAME LETTER WORDS: the last value that the words give an option.
value_of() {
  local word value=""
  for word in "${@:3}"; do
    [[ $word != --$1=* ]] || value=${word#*=}
    [[ -z $2 || $word != -$2?* ]] || value=${word:2}
  done
  echo "$value"
}

# A script's own count of tasks would win over a layout that is given here, and the other way round.
read -ra lines <<<"$(sed -n 's/^#SBATCH //p' -- "$script" | tr '\n' ' ')"
given=("" ${options[@]+"${options[@]}"})
both=(${lines[@]+"${lines[@]}"} "${given[@]}")
nodes=$(value_of nodes N "${both[@]}")
tasks=$(value_of ntasks n "${both[@]}")
per_node=$(value_of ntasks-per-node "" "${both[@]}")
tasks_given=$(value_of ntasks n "${given[@]}")
named_nodes=$(value_of nodelist w "${given[@]}")$(value_of nodefile F "${given[@]}")
if [[ "${nodes:-1} $tasks $per_node" =~ ^[1-9][0-9]*( [1-9][0-9]*){2}$ ]]; then
  if [[ -z $tasks_given ]]; then
    if [[ -n $(value_of ntasks-per-node "" "${given[@]}") && (-n $nodes || -z $named_nodes) ]]; then
      : "${nodes:=$(((tasks + per_node - 1) / per_node))}"
      options+=(--ntasks=$((nodes * per_node)))
    fi
  elif [[ -n $nodes && -z $(value_of ntasks-per-node "" "${given[@]}") ]]; then
    options+=(--ntasks-per-node=$(((tasks + nodes - 1) / nodes)))
  fi
fi
# Whole nodes do not bring all their memory unless it is asked for.
if [[ " ${both[*]} " == *" --exclusive "* && " ${both[*]}" != *" --mem"[=-]* ]]; then
  options+=(--mem=0)
fi

# A job that is submitted from inside another would take that one's layout for its own.
if under_slurm; then
  for name in "${!SLURM_@}" "${!PMI_@}" "${!PMIX_@}"; do
    case $name in
      SLURM_CONF* | SLURM_CLUSTERS | SLURM_JWT | SLURM_MPI_TYPE | SLURM_HINT | PMIX_MCA_*) ;;
      *) unset "$name" ;;
    esac
  done
fi

# SLURM runs a copy of the script, which could not find this folder by itself.
export TUBAL_JOBS=$jobs_folder TUBAL_TASKS_GIVEN=$tasks_given
exported=$(value_of export "" "${given[@]}")
ours=${!TUBAL*}
case ${exported:=ALL} in
  ALL | ALL,*) ;;
  NONE | NIL) exported=${ours// /,} ;;
  *) exported+=,${ours// /,} ;;
esac
exec sbatch ${options[@]+"${options[@]}"} --export="$exported" "$script" "$@"
