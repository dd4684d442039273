# shellcheck shell=bash
# Shared by the jobs: site settings, launching, signals and restarts.

jobs_folder=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
readonly stopped_with_checkpoint=75

fail() {
  printf '%s: %s\n' "${0##*/}" "$1" >&2
  exit 2
}

# A user's own site file need hold only what differs.
# shellcheck source=jobs/site.sh
. "$jobs_folder/site.sh"
if [[ -n ${TUBAL_SITE:-} ]]; then
  [[ -f $TUBAL_SITE ]] || fail "TUBAL_SITE names no file: $TUBAL_SITE"
  # shellcheck source=/dev/null
  . "$(realpath -- "$TUBAL_SITE")"
fi

under_slurm() { [[ -n ${SLURM_JOB_ID:-} ]]; }

require_count() {
  [[ $2 =~ ^[1-9][0-9]{0,8}$ ]] || fail "$1 must be a positive whole number, not '$2'"
}

find_program() {
  local candidate
  program=${TUBAL:-$program}
  for candidate in "$jobs_folder/../build/tubal" "$jobs_folder/../../../bin/tubal" tubal; do
    [[ -n $program ]] || program=$(command -v -- "$candidate") || true
  done
  command -v -- "$program" >/dev/null ||
    fail "cannot find the program ${program:-tubal}; build it, or name it in site.sh or TUBAL"
}

load_modules() {
  ((${#modules[@]} > 0)) || return 0
  command -v module >/dev/null || fail "site.sh lists modules, but there is no module command"
  set +u  # module systems read unset variables
  module load "${modules[@]}"
  set -u
}

# Some versions of SLURM give only the counts by node, as in 4(x2),3.
count_tasks() {
  local group groups total=0
  IFS=, read -ra groups <<<"${SLURM_TASKS_PER_NODE:-}"
  for group in ${groups[@]+"${groups[@]}"}; do
    [[ $group =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]] || continue
    total=$((total + BASH_REMATCH[1] * ${BASH_REMATCH[3]:-1}))
  done
  tasks_in_job=${SLURM_NTASKS:-${total#0}}
}

# A script's own --ntasks wins over a layout on the command line, unless submit.sh has replaced it.
require_asked_layout() {
  local per_node=${SLURM_NTASKS_PER_NODE:-} nodes=${SLURM_JOB_NUM_NODES:-1}
  [[ -n $per_node && -z ${TUBAL_TASKS_GIVEN:-} && -z ${TUBAL_PROCESSES:-} ]] || return 0
  [[ $0 == */slurm_script ]] && grep -qx -- "#SBATCH --ntasks=$tasks_in_job" "$0" || return 0
  ((nodes * per_node == tasks_in_job)) ||
    fail "the script's --ntasks=$tasks_in_job has overruled --ntasks-per-node=$per_node; \
give --ntasks as well, or submit it with jobs/submit.sh and a plain --nodes=N"
}

# begin_job CONFIG [KEYS]: checks the arguments, and sets program, processes and threads.
begin_job() {
  (($# > 0)) || fail "usage: ${0##*/} CONFIG [--section.key=value ...]"
  [[ -f $1 ]] || fail "no such config: $1"
  load_modules
  find_program
  count_tasks
  require_asked_layout
  processes=${TUBAL_PROCESSES:-$tasks_in_job}
  if [[ -z $processes ]] && under_slurm; then
    fail "SLURM does not say how many tasks the job has; give --ntasks, or set TUBAL_PROCESSES"
  fi
  : "${processes:=2}"
  threads=${TUBAL_THREADS:-${SLURM_CPUS_PER_TASK:-1}}
  require_count TUBAL_PROCESSES "$processes"
  require_count TUBAL_THREADS "$threads"
}

# Sets `launcher` to the words that start $1 processes.
choose_launcher() {
  if under_slurm; then launcher=("${slurm_launcher[@]}"); else launcher=("${local_launcher[@]}"); fi
  if [[ ${launcher[0]##*/} == srun ]]; then
    local nodes=${SLURM_JOB_NUM_NODES:-1} tasks=${tasks_in_job:-$1}
    # The fewest nodes that hold them. Since SLURM 22.05, srun must be told the CPUs again.
    launcher+=(--nodes=$((($1 * nodes + tasks - 1) / tasks)) --cpus-per-task="$threads")
    # By default the rest would wait for a killed process, and a step would get only its CPUs' share
    # of the job's memory.
    launcher+=(--kill-on-bad-exit=1 --mem=0)
    launcher+=(--export=ALL)  # a job that was given few variables would pass on only those
    if ((threads > 1)); then
      export OMP_PLACES=${OMP_PLACES:-cores} OMP_PROC_BIND=${OMP_PROC_BIND:-close}
    fi
  elif ((threads > 1)); then
    launcher+=(--bind-to none)  # else all the threads of a process share one core
  fi
  launcher+=(-n "$1")
}

# launch PROCESSES CONFIG [KEYS]: runs the program and returns its exit code. Every signal to stop
# goes on as SIGUSR1, since on the others mpirun kills before a checkpoint is written.
launch() {
  local child="" status=0 signalled="" interrupted=""
  choose_launcher "$1"
  shift
  trap 'signalled=1 interrupted=1; kill -USR1 "$child" 2>/dev/null || true' USR1
  trap 'signalled=1 interrupted=1 cancelled=1; kill -USR1 "$child" 2>/dev/null || true' TERM INT
  under_slurm || set -m  # a process group of its own keeps Ctrl-C from mpirun
  OMP_NUM_THREADS=$threads "${launcher[@]}" "$program" run "$@" </dev/null &
  child=$!
  set +m
  # A trapped signal ends `wait` early.
  while interrupted=""; wait "$child" && status=0 || status=$?; [[ -n $interrupted ]]; do :; done
  trap - TERM INT
  # A launcher that was still starting dies of the signal, with nothing lost.
  if [[ -n $signalled ]] && ((status == 128 + $(kill -l USR1))); then
    status=$stopped_with_checkpoint
  elif [[ -n $signalled ]] && ((status == 128 + $(kill -l KILL))); then
    # Once one process has stopped, srun kills those that are slower to leave.
    status=$stopped_with_checkpoint
  elif ((status > 128 && status < 160)); then
    echo "a process was ended by SIG$(kill -l "$status"), so the run is not restarted." \
      "SIGKILL often means too little memory (--mem). Submit it again to resume" \
      "from its last checkpoint, if it has one." >&2
  fi
  return "$status"
}

# As launch, but a run that stops with a checkpoint goes on: in a requeued job under SLURM, and at
# once without it. SIGTERM and SIGINT, and so scancel, end it for good.
launch_until_done() {
  local restarts=${SLURM_RESTART_COUNT:-0} cancelled="" status resume=()
  while true; do
    ((restarts == 0)) || resume=(--checkpoint.resume=yes)
    launch "$@" ${resume[@]+"${resume[@]}"} && status=0 || status=$?
    [[ $status == "$stopped_with_checkpoint" && -z $cancelled ]] || return "$status"
    if ((restarts++ >= most_restarts)); then
      echo "not finished after $most_restarts restarts; submit the job again to go on" >&2
      return "$status"
    fi
    echo "stopped with a checkpoint; restart $restarts of at most $most_restarts follows"
    if under_slurm; then
      # The plain id of an array's last task would name the whole array.
      local job=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
      scontrol requeue "${job:-$SLURM_JOB_ID}"
      return "$status"
    fi
  done
}
