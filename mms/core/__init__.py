"""What every operation starts from: the service, its open repos, and the names of their versions."""
