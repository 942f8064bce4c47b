"""The bundled example: an invented valley with a pumped main, a gravity main and a looped village."""
