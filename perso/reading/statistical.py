"""SPSS, Stata and SAS files."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyreadstat

from perso.errors import InputError, quoted
from perso.reading import sizes
from perso.reading.frames import rounded
from perso.reading.grid import Grid
from perso.reading.typed import as_grid, labelled

_READERS = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_SAS_OWN_FORMATS = re.compile(
    r"|\$|\$?(BEST|CHAR|COMMA|DOLLAR|PERCENT|F|Z|E|D|HHMM|MMSS|.*(DATE|TIME|YY|8601).*)"
)
# These count seconds. As a time of day, 30 hours would come back as 6.
_DURATION_FORMATS = re.compile(r"([DM]?TIME|HHMM|MMSS)[\d.]*", re.IGNORECASE)
# SAS can store a number in fewer than 8 bytes, which keep about this many digits.
_DIGITS_IN_BYTES = {3: 3, 4: 5, 5: 8, 6: 10, 7: 12}


def read_statistical(
    data: bytes, package: str, encoding: str | None, catalog: bytes | None, notes: list[str]
) -> Grid:
    def load(**options: Any) -> tuple[pd.DataFrame, Any]:
        options |= {} if package == "SPSS portable" else {"encoding": encoding}
        return getattr(pyreadstat, _READERS[package])(io.BytesIO(data), **options)

    about = load(metadataonly=True)[1]
    sizes.check_shape(about.number_rows or 0, about.number_columns)
    most = {"row_limit": min(sizes.MAX_ROWS, sizes.MAX_CELLS // max(about.number_columns, 1)) + 1}
    frame, about = load(**most)
    sizes.check_shape(*frame.shape)
    if timed := [
        name for name, own in about.original_variable_types.items() if _DURATION_FORMATS.fullmatch(own or "")
    ]:
        frame[timed] = load(usecols=timed, disable_datetime_conversion=True, **most)[0][timed]
        notes += [f"“{name}” holds times, which are read in seconds." for name in timed]
    is_sas, columns = package.startswith("SAS"), []
    labels = _sas_labels(about, catalog, notes) if is_sas else about.variable_value_labels
    for name, values in frame.items():
        if values.dtype.kind == "f" and not (values.dropna() % 1 == 0).all():
            if about.readstat_variable_types[name] == "float":
                values = values.astype("float32")
            elif digits := _DIGITS_IN_BYTES.get(about.variable_storage_width[name]) if is_sas else None:
                values = pd.Series(rounded(values.to_numpy(), digits))
            elif package == "SPSS portable":  # its base 30 cannot hold every float exactly
                values = pd.Series(rounded(values.to_numpy(), 13))
        column = labelled(
            name, values, labels.get(name, {}), notes, about.variable_measure.get(name) == "nominal"
        )
        title = about.column_names_to_labels.get(name) or ""
        columns.append(column._replace(known=column.known._replace(title=title)))
    return as_grid(columns, package)


def _sas_labels(about: Any, catalog: bytes | None, notes: list[str]) -> dict[str, Mapping[Any, str]]:
    """SAS keeps value labels in a second file, under the names of the columns' formats."""
    try:
        sets = pyreadstat.read_sas7bcat(io.BytesIO(catalog))[1].value_labels if catalog else {}
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise InputError("The catalog of value labels cannot be read. Give a .sas7bcat file.") from error
    sets = {_format_name(name): labels for name, labels in sets.items()}
    formats = {name: _format_name(own) for name, own in about.original_variable_types.items()}
    if unknown := [
        name for name, own in formats.items() if own not in sets and not _SAS_OWN_FORMATS.fullmatch(own)
    ]:
        notes.append(f"{quoted(unknown)} may have value labels in a .sas7bcat catalog. Give it to see them.")
    return {name: sets[own] for name, own in formats.items() if own in sets}


def _format_name(written: str | None) -> str:
    return (written or "").upper().rstrip(".0123456789")
