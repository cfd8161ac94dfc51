#!/usr/bin/env bash
# Remake this folder from real runs: results/remake.sh [studies] [switch] [benchmarks]   (default: all)
# The benchmarks need a C compiler, and BASELINE naming the C source if it is not in ../shared.
# They need the coflow-benchmark's Facebook trace too, which COFLOWS can name.
# The studies need SimGrid's smpirun.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
PATH=$(launch/setup.sh mpich,bench)/bin:$PATH

studies() {
    rqps scaling --ranks 2 --out results/scaling/uniform
    rqps scaling --ranks 2 --family hot --out results/scaling/hot-direct
    rqps scaling --ranks 2 --family hot --accept tree --out results/scaling/hot-tree
    for family in uniform hot; do
        rqps scaling --ranks 2 --algorithm priced --family $family --accept tree \
            --out results/scaling/priced-$family-tree
    done
    rqps convergence --ranks 2 --algorithm serenade --algorithm priced --sizes 256,4096 --runs 4 \
        --slots 10N --out results/convergence/both
    rqps convergence --ranks 2 --out results/convergence/uniform
    for family in exponential geometric lowrank; do
        rqps convergence --ranks 2 --family $family --sizes 128,512,2048 --runs 4 --slots 10N \
            --out results/convergence/$family
    done
    rqps compare --ranks 2 --sizes 16,32,64,128,256,512,1024 --algorithm suitor \
        --out results/compare/uniform
    rqps compare --ranks 2 --family lowrank --out results/compare/lowrank
    rqps project --ranks 2 --random 65536 --degree 16 --out results/projection/measured
    rqps project --random 65536 --degree 16 --latency 2e-6 --bandwidth 1.25e10 --simgrid \
        --out results/projection/simulated
}

switch() {
    local all=(--ranks 2 --traffic uniform,quasi-diagonal,log-diagonal,diagonal)
    local field=qps-serenade,qps-1,sw-qps,sb-qps,islip,pim,ilqf,mwm,output-queued
    rqps switch "${all[@]}" --scheduler $field,serenade --load 0.6,0.8,0.9 --slots 300000 \
        --out results/switch
    rqps switch "${all[@]}" --scheduler $field --load 0.9999 --slots 200000 \
        --out results/switch/full-load
    rqps switch "${all[@]}" --scheduler pim --set iterations=1 --load 0.6,0.9999 --slots 200000 \
        --out results/switch/pim-1
    for merge in conservative opportunistic; do
        rqps switch --ranks 2 --traffic uniform,diagonal --scheduler serenade --merge $merge \
            --slots 300000 --out results/switch/$merge
    done
    rqps switch --ranks 2 --flows websearch --load 0.6,0.8 --slots 1000000 \
        --scheduler qps-serenade,qps-1,sw-qps,islip,ilqf,mwm,output-queued --out results/switch/flows
    record switch/published python benchmarks/published.py
    record switch/tradeoffs python benchmarks/tradeoffs.py
}

# Saves a benchmark's tables under the command that printed them.
record() {
    local file=results/$1.md tables
    shift
    tables=$("$@")
    printf '`%s`\n\n%s\n' "$*" "$tables" | tee "$file"
}

benchmarks() {
    mkdir -p results/benchmarks
    record benchmarks/growth python benchmarks/engines.py --growth
    for name in ranks priced footprint tables startup projection switch assignment protocols \
        traffic; do
        record benchmarks/$name python benchmarks/$name.py
    done
}

[[ $# -gt 0 ]] || set -- studies switch benchmarks
for part; do
    case $part in
    studies | switch | benchmarks) "$part" ;;
    *) echo "usage: results/remake.sh [studies] [switch] [benchmarks]" >&2 && exit 2 ;;
    esac
done
