"""Moving models and their history in and out of a service."""
