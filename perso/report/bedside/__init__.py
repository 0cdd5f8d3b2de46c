"""A guideline for use without perso: its logic is written once, and spelled as SQL, as formulas and for a browser."""
