"""What the service does, with no word of HTTP. Each route and job calls one function here."""
