#!/bin/bash
# with_hosts.sh HOSTS PROCESSES COMMAND...: starts an MPI command with so many processes on each of
# some made-up hosts, node1, node2 and so on, which talk over TCP. They live in network namespaces
# that have no way out. Returns mpirun's code, or 77 if this machine cannot.
set -euo pipefail
# shellcheck source=tools/namespaces.sh
source "$(dirname "$0")/namespaces.sh"

if (($# < 3)); then
  echo "usage: ${0##*/} HOSTS PROCESSES COMMAND [ARGUMENTS]" >&2
  exit 2
fi
enter_namespaces "mpirun" "$@"
hosts=$1 processes=$2
shift 2

network=10.77.0
ip link add bridge type bridge
ip address add $network.254/24 dev bridge
ip link set bridge up
cp /etc/hosts /run/hosts
mount --bind /run/hosts /etc/hosts
for ((number = 1; number <= hosts; ++number)); do
  node=node$number
  ip netns add $node
  ip link add $node master bridge up type veth peer name wire netns $node
  ip -netns $node -batch - <<EOF
address add $network.$number/24 dev wire
link set wire up
link set lo up
EOF
  echo "$network.$number $node" >>/run/hosts
  echo "$node slots=$processes" >>/run/hostfile
done

# It stands in for ssh. A host's name and shared memory are its own too.
cat >/run/login <<'EOF'
#!/bin/bash
exec nsenter --net="/run/netns/$1" unshare --uts --ipc sh -c "hostname $1; ${*:2}"
EOF
chmod +x /run/login

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 HWLOC_COMPONENTS=-gl
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader,tcp OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_btl_tcp_if_include=$network.0/24 OMPI_MCA_oob_tcp_if_include=$network.0/24
# The hosts share this machine's cores and its picture of them, so nothing may be bound or mapped.
exec mpirun --hostfile /run/hostfile --bind-to none --mca rtc ^hwloc \
  --mca plm_rsh_agent /run/login --mca plm_rsh_no_tree_spawn 1 "$@"
