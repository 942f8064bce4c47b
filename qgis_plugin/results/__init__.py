"""A result on the map and in lists."""
