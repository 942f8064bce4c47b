"""Drawings in millimetres of paper, which the PDF, DXF and report writers each render."""
