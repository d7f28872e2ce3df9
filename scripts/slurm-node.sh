#!/usr/bin/env bash
# Starts or stops a private one-node Slurm for the tests. It listens on loopback only and keeps all its files in FOLDER.
#
#   scripts/slurm-node.sh start FOLDER [SETTING...]     then: export SLURM_CONF=FOLDER/slurm.conf
#   scripts/slurm-node.sh stop FOLDER
#
# A SETTING is a further line of slurm.conf, such as MaxJobCount=100.
# It needs Debian's slurmctld, slurmd, slurm-client and munge, and iproute2 to find free ports.
set -euo pipefail
PATH=$PATH:/usr/sbin

if [ $# -lt 2 ] || { [ "$1" != start ] && [ "$1" != stop ]; }; then
  echo "usage: $0 start FOLDER [SETTING...] | stop FOLDER" >&2
  exit 2
fi
mkdir -p "$2"
folder=$(cd "$2" && pwd)
export SLURM_CONF=$folder/slurm.conf

# within SECONDS COMMAND... repeats a command until it succeeds.
within() {
  local end=$((SECONDS + $1))
  shift
  until "$@"; do
    [ $SECONDS -lt $end ] || return 1
    sleep 0.1
  done
}

# ours PID checks that a process id still belongs to a daemon that was started on this folder.
ours() { grep -qsF -- "$folder/" "/proc/$1/cmdline"; }
gone() { ! ours "$1"; }
queue_is_empty() { [ -z "$(timeout 5 squeue --noheader 2>/dev/null)" ]; }
node_is_idle() { [ "$(timeout 5 sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }

stop() {
  local daemon pid
  if [ -f "$folder/slurmctld.pid" ] && ours "$(cat "$folder/slurmctld.pid")"; then
    timeout 10 scancel --partition=test || true
    within 20 queue_is_empty || true
  fi
  for daemon in slurmd slurmctld munged; do
    pid=$(cat "$folder/$daemon.pid" 2>/dev/null) || continue
    if ours "$pid"; then
      kill "$pid"
      within 10 gone "$pid" || kill -KILL "$pid"
    fi
  done
}

start() {
  local port=$((20000 + RANDOM % 10000)) user
  while [ -n "$(ss -Htan "( sport = :$port or sport = :$((port + 1)) )")" ]; do port=$((port + 2)); done
  user=$(id -un)
  mkdir -p "$folder/state" "$folder/spool"
  (umask 077 && head -c 128 /dev/urandom > "$folder/munge.key")
  # The small MaxArraySize makes the tests split their arrays. The scheduler's delays are cut to keep them short.
  cat > "$SLURM_CONF" <<CONF
ClusterName=fluxtrace
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$user
SlurmdUser=$user
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
ReturnToService=2
KillWait=5
MaxArraySize=4
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=2000
PartitionName=test Nodes=node Default=YES State=UP
CONF
  printf '%s\n' "$@" >> "$SLURM_CONF"
  trap stop ERR
  set -E
  munged --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" --pid-file="$folder/munged.pid" \
    --log-file="$folder/munged.log" --seed-file="$folder/munged.seed"
  slurmctld -c -f "$SLURM_CONF"
  slurmd -N node -f "$SLURM_CONF"
  if ! within 30 node_is_idle; then
    tail "$folder"/*.log >&2
    false
  fi
}

"$1" "${@:3}"
