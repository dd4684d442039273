# shellcheck shell=bash disable=SC2034
# What differs between clusters. Edit this file, or a copy that TUBAL_SITE names.

account=""                 # empty leaves the choice to SLURM
partition=""
sbatch_options=()          # for every job, as in (--qos=normal --constraint=ib)
modules=()                 # those the program was built with, as in (gcc openmpi fftw)

# `srun --mpi=list` shows the choices. (mpirun) works too.
slurm_launcher=(srun --mpi=pmix)
local_launcher=(mpirun)

program=""                 # empty finds the build or the installation that holds this folder
most_restarts=20           # of one job, so that a run that gets nowhere comes to an end
