#!/bin/bash
# with_slurm.sh COMMAND...: runs a command beside a throwaway two-node SLURM cluster, which lives in
# network and mount namespaces of its own. Returns the command's code, or 77 if this machine cannot.
set -euo pipefail
# shellcheck source=tools/namespaces.sh
source "$(dirname "$0")/namespaces.sh"

if (($# == 0)); then
  echo "usage: ${0##*/} COMMAND [ARGUMENTS]" >&2
  exit 2
fi
enter_namespaces "slurmctld slurmd sbatch" "$@"

ip address add 127.0.0.2/8 dev lo  # with 127.0.0.1 alone, getaddrinfo resolves nothing
mount -t tmpfs tmpfs /sys/fs/cgroup
folder=/run/cluster  # it vanishes with the namespace
mkdir -p "$folder"/{state,n1,n2}
host=$(hostname -s)

echo CgroupPlugin=cgroup/v1 >"$folder/cgroup.conf"
cat >"$folder/slurm.conf" <<EOF
ClusterName=throwaway
SlurmUser=root
AuthType=auth/none
CredType=cred/none
MailProg=/bin/true

SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=16817
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny

StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/%n
TmpFS=$folder/%n
SlurmctldPidFile=$folder/controller.pid
SlurmdPidFile=$folder/%n.pid

ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=5

NodeName=n1 NodeHostname=$host NodeAddr=127.0.0.1 Port=17001 CPUs=4 RealMemory=8000
NodeName=n2 NodeHostname=$host NodeAddr=127.0.0.1 Port=17002 CPUs=4 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=other Nodes=ALL State=UP
EOF

unset "${!SLURM_@}" "${!SBATCH_@}"  # of a real cluster around this one
export SLURM_CONF=$folder/slurm.conf
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 HWLOC_COMPONENTS=-gl
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo
export OMPI_MCA_oob_tcp_if_include=lo
# The eight CPUs are make-believe, so nothing may spin while it waits.
export OMPI_MCA_mpi_yield_when_idle=1 OMP_WAIT_POLICY=passive

# Retries a command for up to $1 seconds.
await() {
  local deadline=$((SECONDS + $1))
  until "${@:2}"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.2
  done
}
is_idle() { [[ $(sinfo --noheader --partition=main --format='%D %t' 2>/dev/null) == "2 idle" ]]; }

daemons=()
stop() {
  if [[ -n ${started:-} ]]; then
    squeue --noheader --format=%F | xargs --no-run-if-empty scancel || true
    await 20 is_idle || true
  fi
  kill "${daemons[@]}" 2>/dev/null || true
  wait
}
trap stop EXIT
trap 'exit 143' TERM
trap 'exit 130' INT

slurmctld -D >"$folder/controller.log" 2>&1 &
daemons+=($!)
for node in n1 n2; do
  slurmd -D -N "$node" >"$folder/$node.log" 2>&1 &
  daemons+=($!)
done
if ! await 60 is_idle; then
  echo "the cluster did not start:" >&2
  tail -n 20 "$folder"/*.log >&2
  exit 1
fi
started=1
"$@"
