"""Running one program on the ranks of an MPI job, each of which owns a block of every object's rows."""
