"""Repos with their branches and locks. `commits.commit` changes a model, and `reads.read` reads one."""
