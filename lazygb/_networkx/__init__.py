"""The NetworkX backend. NetworkX loads `info` whenever it is imported, and `interface` on first use."""
