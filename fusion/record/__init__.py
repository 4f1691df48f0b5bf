"""Recording: each statement becomes a node of a DAG, which `snapshot` turns into a `Program`."""
