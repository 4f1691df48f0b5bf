"""What `import graphblas` finds in a worker that `multiprocessing` spawns, whose modules start afresh."""

import sys

import lazygb

if __name__ == "graphblas":
    del sys.modules[__name__]
    lazygb.install_as_graphblas()  # the import then gives whatever `sys.modules` holds under this name
