"""The modules that only a run on AWS uses."""
