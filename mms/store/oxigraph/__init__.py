"""The embedded store: Oxigraph on disk, inside this process."""
