"""What users inspect: `gb.plan()`, `gb.profile()` and their pictures."""
