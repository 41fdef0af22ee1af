"""The commit rules, as in src/planner/state."""
