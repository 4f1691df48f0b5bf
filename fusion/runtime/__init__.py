"""Running: `wait()`, the plan cache, the choice of back end, and launching."""
