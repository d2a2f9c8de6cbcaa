"""The kinds of change that a commit can be made of."""
