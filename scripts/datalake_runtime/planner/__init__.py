"""The job document and the commit rules, as in src/planner. No module here needs Spark."""
