"""The reference back end: each operation by itself, vectorised, on sorted coordinates."""
