#!/usr/bin/env bash
# Run a sweep on a real single-node Slurm, started here and reachable on loopback only.
# Needs root, Debian's slurm-wlm, munge and iproute2, and tdisac[slurm] on the PATH.
# Usage: scripts/slurm_sweep.sh [overrides]. The results go to the current folder.
set -euo pipefail

if [ -z "${TDISAC_IN_NAMESPACE:-}" ]; then
  # A network of its own keeps the daemons private. Slurm wants a second local address.
  TDISAC_IN_NAMESPACE=1 exec unshare --net "$0" "$@"
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo

state=$(mktemp -d)
chmod 755 "$state"
trap 'kill $(jobs -p) 2>/dev/null; wait; rm -rf "$state"' EXIT
mkdir "$state/controller" "$state/node"
node=$(hostname -s)
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=tdisac
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc)
PartitionName=local Nodes=ALL Default=YES
CONF

wait_for() {
  for _ in $(seq 60); do "$@" && return; sleep 0.5; done
  tail -n 20 "$state"/*.log >&2
  echo "Slurm did not start." >&2
  exit 1
}
node_is_idle() { [ "$(sinfo --noheader --format=%t 2>/dev/null)" = idle ]; }

mungekey --create --keyfile="$state/munge.key"
munged --foreground --key-file="$state/munge.key" --socket="$state/munge.socket" \
  --pid-file="$state/munge.pid" --seed-file="$state/munge.seed" >"$state/munge.log" 2>&1 &
wait_for test -S "$state/munge.socket"
slurmctld -D >"$state/controller.log" 2>&1 &
slurmd -D >"$state/node.log" 2>&1 &
wait_for node_is_idle

[ $# -gt 0 ] || set -- scheme=main,ei p_s_dbm=35,40
tdisac -m hydra/launcher=submitit_slurm "$@"
