"""The design basis as a form."""
