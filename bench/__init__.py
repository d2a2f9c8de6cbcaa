"""Speed and memory targets, each a ratio taken within one run. docs/performance.md has the method."""
