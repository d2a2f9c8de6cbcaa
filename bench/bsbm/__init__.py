"""The Berlin SPARQL Benchmark (Bizer and Schultz), with its own generator, queries and test driver."""
