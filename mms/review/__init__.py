"""What people say about commits: review threads, and signatures."""
