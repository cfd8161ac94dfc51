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
    local study=(rqps convergence --algorithm serena --out) folder=results/convergence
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
    rqps convergence --ranks 2 --algorithm serena --out results/convergence/uniform
    for family in exponential geometric lowrank; do
        rqps convergence --ranks 2 --algorithm serena --family $family --sizes 128,512,2048 \
            --runs 4 --slots 10N --out results/convergence/$family
    done
    record convergence/coverage python benchmarks/graph_intervals.py
    record convergence/warm-start python benchmarks/warm_start.py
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
    designs "" qps-serenade,qps-fill,qps-1,sw-qps,islip,ilqf,rotor --merge exact,doubling
    record crossbar/designs python benchmarks/designs.py
    record crossbar/expected python benchmarks/crossbar.py
}

# Sweeps some schedulers over a round's time and over the time to reconfigure. The first argument
# ends the files' names, and any after the schedulers apply to the first sweep.
designs() {
    local both=(--scheduler "$2" --traffic uniform,diagonal --load 0.6,0.9999 --ranks 2) scratch
    scratch=$(mktemp -d)
    mkdir -p results/crossbar
    rqps switch "${both[@]}" "${@:3}" --packet-time 1 --hop-time 0.01,0.03,0.1,0.3,1,3,10 \
        --slots 200000 --out "$scratch"
    mv "$scratch/switch.csv" "results/crossbar/rounds$1.csv"
    rqps switch "${both[@]}" --reconfigure 1,2,4,8,16 --hold 1,4,16,64,256 --slots 100000 \
        --out "$scratch"
    mv "$scratch/switch.csv" "results/crossbar/reconfiguration$1.csv"
    rm -r "$scratch"
}

# Adds our qps-keep to the figures of the two parts above.
keep() {
    local all=(--scheduler qps-keep --traffic uniform,quasi-diagonal,log-diagonal,diagonal)
    sweep qps-keep "${all[@]}" --load 0.6,0.9999 --slots 200000
    designs -qps-keep qps-keep
    record switch/published python benchmarks/published.py
    record switch/tradeoffs python benchmarks/tradeoffs.py
    record crossbar/designs python benchmarks/designs.py
    record switch/qps-keep/losses python benchmarks/keep.py
}

failures() {
    mkdir -p results/failures
    record failures/values python benchmarks/failures.py --only formulas prototypes
    record failures/loss python benchmarks/failures.py --only loss
    record failures/outages python benchmarks/failures.py --only outage dead_output
    rqps convergence --ranks 2 --algorithm resilient --loss 0,0.001,0.01,0.1 --sizes 256 \
        --graphs 10 --runs 1 --slots 10N --out results/failures/convergence
}

# The backlogs over time and the ports' counts are left out, since they would double a clone's size.
sweep() {
    local folder=results/switch/$1
    shift
    rqps switch --ranks 2 "$@" --out "$folder"
    rm -f "$folder"/series.* "$folder"/ports.csv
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
        traffic clock capacities implicit grid memory loss; do
        record benchmarks/$name python benchmarks/$name.py
    done
}

parts=(scaling priced figure1 compare studies switch crossbar keep failures replay benchmarks)
[[ $# -gt 0 ]] || set -- "${parts[@]}"
for part; do
    [[ " ${parts[*]} " == *" $part "* ]] || { echo "the parts are: ${parts[*]}" >&2 && exit 2; }
    "$part"
done
