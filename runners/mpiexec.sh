#!/usr/bin/env bash
# One search on RANKS processes, with one worker each.
#   runners/mpiexec.sh RANKS FILE [flags of bobpy solve]
# MPIEXEC_FLAGS goes to mpiexec, as in MPIEXEC_FLAGS="-f hosts.txt".
# With --checkpoint, a job that fails starts again from it, on the machines that still answer.
exec bobpy launch mpiexec "$@"
