"""What runs: storage, scalar expressions, kernel descriptions and the back ends. All of it is private."""

__all__: list[str] = []
