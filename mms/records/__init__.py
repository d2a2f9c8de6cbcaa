"""What we keep in a store besides models: the catalogs, the commit log and their indexes."""
