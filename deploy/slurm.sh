#!/bin/bash
# Usage: sbatch --nodes 16 deploy/slurm.sh fit data.csv --method tlr --checkpoint fit.ckpt -o fit.json
#
# Each node runs a worker and a NATS server, so tiles pass from node to node. The
# first three servers keep the state. The driver runs here, and resumes from its
# checkpoint if the job is requeued. tilegp must be on every node's PATH.
#SBATCH --job-name=tilegp
#SBATCH --exclusive
#SBATCH --no-kill
#SBATCH --requeue
set -euo pipefail

TILEGP_TOKEN=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
mapfile -t heads < <(scontrol show hostnames "$SLURM_JOB_NODELIST" | sed -n 1,3p)
ROUTES=$(printf '%s:6222,' "${heads[@]}")
SERVERS=$(printf '%s:4222,' "${heads[@]}")
export TILEGP_TOKEN ROUTES=${ROUTES%,} SERVERS=${SERVERS%,}

node() {
	local role=(--listen 0.0.0.0:4222 --cluster-listen 0.0.0.0:6222 --routes "$ROUTES")
	if ((SLURM_JOB_NUM_NODES < 3)); then # too few for a quorum
		((SLURM_NODEID == 0)) || exec tilegp worker --nats "${SERVERS%%,*}"
		role=(--listen 0.0.0.0:4222)
	elif ((SLURM_NODEID >= 3)); then
		role+=(--relay)
	fi
	tilegp broker "${role[@]}" &
	exec tilegp worker --nats 127.0.0.1:4222
}
export -f node

srun --ntasks-per-node=1 --cpu-bind=none --no-kill --kill-on-bad-exit=0 --wait=0 bash -c node &
trap 'kill $! 2>/dev/null || true' EXIT
tilegp "$@" --nats "$SERVERS" --min-workers $(((SLURM_JOB_NUM_NODES + 1) / 2))
