"""What a change to a graph means: which structure became which, and which element got a new name.

The merge and the readable diff both build on it.
"""
