#!/bin/bash
# Usage: sbatch --nodes 16 deploy/slurm.sh fit data.csv --method tlr --checkpoint fit.ckpt -o fit.json
#
# Each node runs a worker and a NATS server, so tiles pass from node to node. The
# first three servers keep the state. The driver runs here, and resumes from its
# checkpoint if the job is requeued. tilegp must be on every node's PATH.
#
# TILEGP_WORKER_FLAGS is passed to every worker, as in "--spill /scratch".
# TILEGP_PORT (4222) is the first node's port for clients, and that plus 2000 its
# port for servers. Later nodes count up from there, so nodes may share a host.
#SBATCH --job-name=tilegp
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --requeue
set -euo pipefail

# address prints where a node is reached. Its name in Slurm need not be a host's.
address() { scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p'; }

# node runs one node's server and worker until it is told to stop.
node() {
	local index host=0.0.0.0 server=${SERVERS%%,*} flags
	index=$(($(scontrol show hostnames "$SLURM_JOB_NODELIST" | grep -nxF "$SLURMD_NODENAME" | cut -d: -f1) - 1))
	if [[ $server == 127.* || $server == localhost:* ]]; then # all nodes are on this host
		host=$(address "$SLURMD_NODENAME")
	fi
	flags=(--listen "$host:$((TILEGP_PORT + index))")
	if ((KEEPERS > 1)); then
		flags+=(--cluster-listen "$host:$((TILEGP_PORT + 2000 + index))" --routes "$ROUTES" --name "$SLURMD_NODENAME")
		((index < KEEPERS)) || flags+=(--relay)
	fi
	if ((KEEPERS > 1 || index == 0)); then
		tilegp broker "${flags[@]}" &
		server=${host/0.0.0.0/127.0.0.1}:$((TILEGP_PORT + index))
	fi
	read -ra flags <<<"${TILEGP_WORKER_FLAGS:-}"
	tilegp worker --nats "$server" --name "$SLURMD_NODENAME" "${flags[@]}" &
	# Slurm kills what outlives this shell, so it waits for both: a keeper survives
	# its node's worker, and has time to remove its store.
	trap : TERM
	while ! wait; do :; done
}

# stop asks the nodes to end. A signal to srun itself would kill them outright.
stop() {
	scancel --signal=TERM "$SLURM_JOB_ID" || true
	for _ in {1..50}; do
		kill -0 "$step" 2>/dev/null || return 0
		sleep 0.2
	done
	kill "$step" 2>/dev/null || true
}

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
KEEPERS=$((${#nodes[@]} < 3 ? 1 : 3)) # two would both be needed for a quorum
TILEGP_PORT=${TILEGP_PORT:-4222}
TILEGP_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
SERVERS='' ROUTES=''
for ((i = 0; i < KEEPERS; i++)); do
	keeper=$(address "${nodes[i]}")
	SERVERS+=${SERVERS:+,}$keeper:$((TILEGP_PORT + i))
	ROUTES+=${ROUTES:+,}$keeper:$((TILEGP_PORT + 2000 + i))
done
export KEEPERS TILEGP_PORT TILEGP_TOKEN SERVERS ROUTES
export -f address node

srun --nodes=${#nodes[@]} --ntasks=${#nodes[@]} --ntasks-per-node=1 --export=ALL \
	--cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0 bash -c node &
step=$!
trap stop EXIT

# The job starts with half of the workers, unless the command says otherwise.
minimum=(--min-workers $(((${#nodes[@]} + 1) / 2)))
for argument; do
	[[ $argument != --min-workers && $argument != --min-workers=* ]] || minimum=()
done
tilegp "$@" --nats "$SERVERS" "${minimum[@]}"
