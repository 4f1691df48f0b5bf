"""Planning: pure functions from a `Program` to kernel descriptions. Start with `driver.py`."""
