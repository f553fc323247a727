"""Starts a job under mpiexec or Slurm, and again from its checkpoint when a machine fails."""
