"""The former name of `algorithms.runtime`, kept for Slurm scripts that users have copied."""
