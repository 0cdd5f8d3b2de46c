"""Boxes, lines and text become SVG, PNG and PDF, measured and drawn in one font. It knows nothing of patients."""
