"""From an experiment file to a result file."""
