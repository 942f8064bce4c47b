"""Users' files into a project. Every tolerance of messy input lives here."""
