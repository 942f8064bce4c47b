"""The rules that a finished design is held to."""
