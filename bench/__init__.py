"""Speed and memory targets, each a ratio taken within one run. See docs/reference/performance.md."""
