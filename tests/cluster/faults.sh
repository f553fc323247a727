#!/usr/bin/env bash
# Faults on three pretend machines (see hosts.sh), with the bobpy and mpiexec on PATH: Open MPI 4 or MPICH.
#   faults.sh WORK [CASE...]
# Without a case it runs all of those listed below. It prints PASS or FAIL for each.
set -uo pipefail
here=$(dirname "$(realpath "$0")")
mkdir -p "$1" && work=$(realpath "$1") && shift
(($#)) || set -- normal frozen-limit frozen-term frozen-worker cable killed resume \
    cable-count woken best-solution survivor relaunch private-folder
hosts=("$here/hosts.sh" "$work")
# Left to itself, MPICH notices that the machines share a kernel, and sends nothing over their cables.
export UCX_TLS=tcp,self OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
trap '"${hosts[@]}" down' EXIT
cd "$work" || exit
case $(mpiexec --version 2>&1) in
*"Open MPI"* | *OpenRTE*) launch=(--mca plm_rsh_agent "$work/agent" --bind-to none --host) outlive=--enable-recovery
    exports="-x PATH ${MPI4PY_LIBMPI:+-x MPI4PY_LIBMPI}" ;;
*) launch=(-launcher ssh -launcher-exec "$work/agent" -hosts) outlive= exports= ;;
esac

start() { # RANKS, then words for bobpy solve
    "${hosts[@]}" on node1 mpiexec $exports ${extra:-} "${launch[@]}" "$(seq -s, -f node%g "$1")" -n "$1" \
        bobpy solve "${@:2}" --runner mpi >"$name.out" 2>"$name.err" </dev/null &
    job=$!
}
start_script() { # FOLDER on node1, then words for bobpy solve
    MPIEXEC_FLAGS="${launch[*]} node1,node2,node3" "${hosts[@]}" on node1 env -C "$1" \
        "$here/../../runners/mpiexec.sh" 3 "${@:2}" >"$name.out" 2>"$name.err" </dev/null &
    job=$!
}
process() { # NODE, and a pattern for its command line
    for pid in $("${hosts[@]}" pids "$1"); do
        tr '\0' ' ' <"/proc/$pid/cmdline" 2>/dev/null | grep -qE "$2" && echo "$pid"
    done
}
rank() { process "$1" '^[^ ]*python[^ ]* [^ ]*bobpy solve'; }
worker() { process "$1" 'bobpy.runners.child'; }
under_way() { # Until the checkpoint shows some solutions.
    for _ in {1..300}; do grep -qE '"solutions": ?[0-9]{3}' run.ckpt 2>/dev/null && return; sleep 0.1; done
}
ends_within() {
    local from=$SECONDS
    while kill -0 "$job" 2>/dev/null; do
        ((SECONDS - from < $1)) || { status="still running after $1 s"; return 1; }
        sleep 0.2
    done
    wait "$job"
    status="status $? after $((SECONDS - from)) s"
}
thaw() { kill -CONT "$frozen"; local was=$status; ends_within 20; status="$was; after SIGCONT, $status"; false; }
counted() { [[ $(head -1 "$name.out") == "$1" ]]; }
small=(private/13.fzn --count --checkpoint run.ckpt) large=(private/16.fzn --count --checkpoint run.ckpt)

normal() { start 3 "${small[@]}"; ends_within 60 && counted 73712; }
frozen-limit() {
    start 3 "${large[@]}" -t 10000; under_way; kill -STOP "${frozen:=$(rank node3)}"
    ends_within 25 || thaw
}
frozen-term() {
    start 3 "${large[@]}"; under_way; kill -STOP "${frozen:=$(rank node3)}"; kill -TERM "$(rank node1)"
    ends_within 10 || thaw
}
frozen-worker() {
    start 3 "${small[@]}"; under_way; kill -STOP "${frozen:=$(worker node3)}"
    { ends_within 35 || thaw; } && counted 73712
}
cable() { start 3 "${large[@]}" -t 20000; under_way; "${hosts[@]}" link node3 down; ends_within 35; }
killed() { start 3 "${large[@]}"; under_way; kill -KILL "$(rank node3)"; ends_within 20; }
resume() {
    start 3 "${small[@]}"; under_way; kill -KILL "$(rank node1)"; ends_within 20 || return
    start 2 "${small[@]}" --resume run.ckpt; ends_within 60 && counted 73712
}
cable-count() {
    start 3 "${small[@]}" --silence-limit 4000; under_way; "${hosts[@]}" link node3 down
    ends_within 60 && counted 73712 && grep -q 'node3 has been silent' "$name.err"
}
woken() {
    start 3 private/14.fzn --count --checkpoint run.ckpt --silence-limit 1500; under_way
    kill -STOP "${frozen:=$(rank node3)}"
    for _ in {1..100}; do grep -qs 'has been silent' "$name.err" && break; sleep 0.1; done
    kill -CONT "$frozen"; ends_within 90 && counted 365596 && [[ $status == "status 0"* ]]
}
best-solution() { # It was given no checkpoint, and prints only at the end.
    start_script . private/ruler.mzn --strategies model -v -t 9000
    for _ in {1..300}; do grep -qs 'best' "$name.err" && break; sleep 0.1; done
    kill -KILL "$(rank node3)"; ends_within 30 && grep -qx -- ---------- "$name.out" && [[ $status == "status 0"* ]]
}
survivor() { # The launcher is told to keep the job going. MPICH crashes then, and relies on `relaunch`.
    [[ $outlive ]] || { status="not for MPICH"; : >"$name.out"; return; }
    extra=$outlive start 3 "${small[@]}" --silence-limit 4000; under_way; kill -KILL "$(rank node3)"
    ends_within 60 && counted 73712
}
relaunch() { # The machine dies whole, and stays away.
    start_script . "${small[@]}"; under_way; "${hosts[@]}" crash node3
    ends_within 90 && grep -qx 73712 "$name.out" && grep -q 'starting again .* on 2 machines' "$name.err"
}
private-folder() { start_script private/only-here ../13.fzn --count; ends_within 60 && counted 73712; }

failed=0
for name; do
    "${hosts[@]}" down; "${hosts[@]}" up; rm -f run.ckpt "$name.err"; frozen=
    for n in 13 14 16; do "$here/queens.sh" $n >private/$n.fzn; done
    mkdir -p private/only-here
    echo 'array[0..14] of var 0..200: m; solve minimize m[14]; constraint forall(i in 1..14)(m[i - 1] < m[i]);
        include "alldifferent.mzn"; constraint alldifferent(i, j in 0..14 where i < j)(m[j] - m[i]);' >private/ruler.mzn
    if "$name"; then verdict=PASS; else verdict=FAIL failed=1; fi
    echo "$verdict $name: $status; printed '$(head -c 80 "$name.out" | tr '\n' ' ')'"
done
exit $failed
