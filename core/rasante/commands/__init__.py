"""One module for each command of the command line. Each has a function named ``command``."""
