"""What a guideline's columns carry over from the file that it was learned from."""

from dataclasses import replace

from perso.cohort.cohort import Origin
from perso.reading.columns import Column


def as_in_the_file(column: Column, origin: Origin) -> Column:
    """With its title, its codes for a missing value, and the labels that were merged into its own."""
    merged = origin.options.merged.get(column.name, {})
    return replace(
        column,
        label=column.label or origin.titles.get(column.name, ""),
        missing_codes=origin.options.missing.get(column.name, column.missing_codes),
        aliases=tuple(dict.fromkeys((*column.aliases, *merged.items()))),
    )
