"""rdflib, corrected by the specifications wherever it departs from them."""
