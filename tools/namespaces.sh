# shellcheck shell=bash
# What the scripts that play a cluster share.

PATH=$PATH:/usr/sbin:/sbin

skip() {
  echo "skipping the cluster: $1" >&2
  exit 77
}

# enter_namespaces "TOOL..." ARGUMENT...: runs the calling script again in new network and mount
# namespaces, and returns only there, with loopback up and an empty /run.
enter_namespaces() {
  local tool namespace outer=${TUBAL_OUTER_NAMESPACES:-}
  if [[ -z $outer ]]; then
    ((EUID == 0)) || skip "its namespaces need root"
    for tool in $1 ip unshare nsenter; do
      command -v "$tool" >/dev/null || skip "$tool is not installed"
    done
    unshare --net --mount true 2>/dev/null || skip "this root may not create namespaces"
    TUBAL_OUTER_NAMESPACES=$(readlink /proc/self/ns/{net,mnt}) \
      exec unshare --net --mount bash "$0" "${@:2}"
  fi
  unset TUBAL_OUTER_NAMESPACES
  for namespace in net mnt; do
    [[ $outer == *"$namespace:["* && $outer != *"$(readlink /proc/self/ns/$namespace)"* ]] ||
      skip "the namespaces are not private"
  done
  ip link set lo up
  mount -t tmpfs tmpfs /run
}
