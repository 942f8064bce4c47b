"""From people, dwellings and land to flows at the nodes; service connections; the volume of tanks."""
