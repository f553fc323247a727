#!/usr/bin/env bash
# One search on MACHINES ranks, one for each machine, with CORES workers each.
#   runners/hybrid.sh MACHINES CORES FILE [flags of bobpy solve]
# MPIEXEC_FLAGS goes to mpiexec, as in MPIEXEC_FLAGS="-f hosts.txt".
# With --checkpoint, a job that fails starts again from it, on the machines that still answer.
exec bobpy launch hybrid "$@"
