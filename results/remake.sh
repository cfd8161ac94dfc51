#!/usr/bin/env bash
# Remake this folder from real runs: results/remake.sh [PART...], by default all of them.
# The benchmarks need a C compiler, and the coflow-benchmark's Facebook trace, which COFLOWS can name.
# Scaling needs 20 GB of memory. The studies need SimGrid's smpirun, and the replay's picture
# needs Chromium.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
PATH=$(launch/setup.sh mpich,bench)/bin:$PATH

scaling() {
    local all=(rqps scaling --ranks 2 --clock --max-size $((2 ** 22)))
    "${all[@]}" --out results/scaling/uniform
    "${all[@]}" --family hot --out results/scaling/hot-direct
    for family in uniform hot; do
        "${all[@]}" --family $family --accept tree --out results/scaling/$family-tree
    done
    for merge in contraction doubling; do
        "${all[@]}" --merge $merge --out results/scaling/uniform-$merge
    done
    record scaling/merges python benchmarks/merge_costs.py
}

# priced must store its graph, so these are of degree 16.
priced() {
    for family in uniform hot; do
        rqps scaling --ranks 2 --clock --degree 16 --max-size $((2 ** 23)) --family $family \
            --accept tree --algorithm priced --out results/scaling/priced-$family-tree
    done
}

figure1() {
    local study=(rqps convergence --out) folder=results/convergence
    "${study[@]}" $folder/large --implicit --sizes 1024,4096,16384,65536 --runs 1 --slots 4N
    "${study[@]}" $folder/long-stored --sizes 64,256,1024,4096 --runs 8 --slots 24N
    "${study[@]}" $folder/long-implicit --implicit --sizes 4096,16384 --runs 2 --slots 20N
}

replay() {
    rqps solve --random 8 --seed 1 --replay results/replay/replay.html
    chromium --headless --no-sandbox --hide-scrollbars --window-size=1280,1140 \
        --screenshot=results/replay/replay.png "file://$PWD/results/replay/replay.html#6"
}

studies() {
    rqps convergence --ranks 2 --algorithm serenade --algorithm priced --sizes 256,4096 --runs 4 \
        --slots 10N --out results/convergence/both
    rqps convergence --ranks 2 --out results/convergence/uniform
    for family in exponential geometric lowrank; do
        rqps convergence --ranks 2 --family $family --sizes 128,512,2048 --runs 4 --slots 10N \
            --out results/convergence/$family
    done
    rqps project --ranks 2 --random 65536 --degree 16 --out results/projection/measured
    rqps project --random 65536 --degree 16 --latency 2e-6 --bandwidth 1.25e10 --simgrid \
        --out results/projection/simulated
}

compare() {
    rqps compare --ranks 2 --sizes 16,32,64,128,256,512,1024 --algorithm suitor \
        --out results/compare/uniform
    rqps compare --ranks 2 --family lowrank --out results/compare/lowrank
}

switch() {
    local all=(--traffic uniform,quasi-diagonal,log-diagonal,diagonal)
    local field=qps-serenade,qps-fill,qps-1,sw-qps,sb-qps,islip,pim,ilqf,mwm,output-queued
    sweep . "${all[@]}" --scheduler $field,serenade --load 0.6,0.8,0.9 --slots 300000
    sweep full-load "${all[@]}" --scheduler $field --load 0.9999 --slots 200000
    sweep pim-1 "${all[@]}" --scheduler pim --set iterations=1 --load 0.6,0.9999 --slots 200000
    sweep cheaper-merges --traffic uniform,diagonal --scheduler serenade \
        --merge conservative,opportunistic --slots 300000
    sweep flows --flows websearch --load 0.6 --slots 1000000 --order fifo,shortest \
        --scheduler qps-serenade,qps-fill,qps-1,sw-qps,islip,ilqf,iocf,dcpim,mwm,output-queued
    record switch/published python benchmarks/published.py
    record switch/tradeoffs python benchmarks/tradeoffs.py
    record switch/coverage python benchmarks/intervals.py
}

crossbar() {
    local both=(--traffic uniform,diagonal --load 0.6,0.9999 --ranks 2) folder=results/crossbar
    local field=qps-serenade,qps-fill,qps-1,sw-qps,islip,ilqf,rotor scratch
    scratch=$(mktemp -d)
    mkdir -p $folder
    rqps switch "${both[@]}" --scheduler $field --merge exact,doubling --packet-time 1 \
        --hop-time 0.01,0.03,0.1,0.3,1,3,10 --slots 200000 --out "$scratch"
    mv "$scratch/switch.csv" $folder/rounds.csv
    rqps switch "${both[@]}" --scheduler $field --reconfigure 1,2,4,8,16 --hold 1,4,16,64,256 \
        --slots 100000 --out "$scratch"
    mv "$scratch/switch.csv" $folder/reconfiguration.csv
    rm -r "$scratch"
    record crossbar/designs python benchmarks/designs.py
    record crossbar/expected python benchmarks/crossbar.py
}

# The backlogs over time are left out, since they would double the size of a clone.
sweep() {
    local folder=results/switch/$1
    shift
    rqps switch --ranks 2 "$@" --out "$folder"
    rm "$folder"/series.*
    rqps report "$folder"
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
    for name in merges ranks priced footprint tables startup projection switch assignment protocols \
        traffic clock capacities implicit grid memory; do
        record benchmarks/$name python benchmarks/$name.py
    done
}

parts=(scaling priced figure1 compare studies switch crossbar replay benchmarks)
[[ $# -gt 0 ]] || set -- "${parts[@]}"
for part; do
    [[ " ${parts[*]} " == *" $part "* ]] || { echo "the parts are: ${parts[*]}" >&2 && exit 2; }
    "$part"
done
