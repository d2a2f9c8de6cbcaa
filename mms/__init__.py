"""Version control for RDF models, behind SPARQL."""

__version__ = "0.1.0"
__all__ = ["__version__"]
