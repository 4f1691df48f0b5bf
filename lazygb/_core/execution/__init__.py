"""Controls when recorded work runs: `wait`, `plan` and `while_loop`."""
