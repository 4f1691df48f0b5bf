"""What happens at `wait()`: the DAG, rewrites, grouping, push or pull, the plan. All of it is private."""

__all__: list[str] = []
