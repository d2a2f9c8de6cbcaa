"""Looking back through commits, merging and squashing them, and verifying them."""
