#!/usr/bin/env bash
# A sweep on a Ray that lasts as long as the allocation. With the environment that has teamgames
# activated, and visible from every node:
#   sbatch clusters/templates/slurm.sbatch SUITE DIR
# A job that is requeued, or submitted again, makes only the runs that are missing.
#SBATCH --job-name=teamgames
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --hint=nomultithread
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --requeue
set -euo pipefail

suite=${1:?usage: sbatch slurm.sbatch SUITE DIR}
out=${2:?usage: sbatch slurm.sbatch SUITE DIR}

# The token travels in the job's environment, which other users cannot read.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
port=${RAY_PORT:-6379}
address=${nodes[0]}:$port # this script runs on the first node

# Ray would offer the whole machine's memory, whatever --mem allows.
memory=$(python -Pc 'from algorithms.runtime.memory import *; print(int(0.9 * total_memory()))')

# Compile on all the cores of each node. Nodes that share a home share the work too.
srun --ntasks-per-node=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" teamgames compile

start_ray() {
    srun --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --nodelist="$1" \
        ray start --block --num-cpus="$SLURM_CPUS_PER_TASK" --memory="$memory" "${@:2}" &
}
trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT

start_ray "${nodes[0]}" --head --port="$port" --include-dashboard=false
for _ in {1..60}; do
    ray health-check --address "$address" &>/dev/null && break
    sleep 2
done
for node in "${nodes[@]:1}"; do
    start_ray "$node" --address="$address"
done

# If a node never joins, end the job: the sweep would wait for it until the allocation ran out.
timeout 600 python - "$address" "${#nodes[@]}" <<'PYTHON'
import sys, time, ray
ray.init(sys.argv[1])
while sum(node["Alive"] for node in ray.nodes()) < int(sys.argv[2]):
    time.sleep(1)
PYTHON

teamgames bench "$suite" --out "$out" --address "$address"
