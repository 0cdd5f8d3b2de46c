"""Formats that know their columns' types: Parquet, SPSS, Stata and SAS."""

import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pyreadstat

from perso.errors import InputError, quoted
from perso.reading import sizes
from perso.reading.grid import Grid
from perso.reading.labels import label_of

_READERS = {"SPSS": "read_sav", "Stata": "read_dta", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
_SAS_OWN_FORMATS = re.compile(r"|\$|\$?(BEST|CHAR|COMMA|DOLLAR|PERCENT|F|Z|E|D|.*(DATE|TIME|YY|8601).*)")


def read_parquet(data: bytes) -> Grid:
    about = pq.read_metadata(io.BytesIO(data))
    sizes.check_shape(about.num_rows, about.num_columns)
    sizes.check_unpacked(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    # As dictionaries, a long text that repeats on every row is measured before it is spelled out.
    table = pq.ParquetFile(io.BytesIO(data), read_dictionary=about.schema.names).read()
    sizes.check_unpacked(sum(_spelled_out(chunk) for column in table.columns for chunk in column.chunks))
    kept = [at for at, name in enumerate(table.column_names) if not name.startswith("__index_level_")]
    return _as_grid([table.column_names[at] for at in kept], [table.column(at) for at in kept], "Parquet")


def _spelled_out(chunk: pa.Array) -> int:
    if pa.types.is_dictionary(chunk.type) and not pa.types.is_primitive(chunk.type.value_type):
        return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    return chunk.nbytes


def read_statistical(
    data: bytes, package: str, encoding: str | None, catalog: bytes | None, notes: list[str]
) -> Grid:
    def load(**options: Any) -> tuple[pd.DataFrame, Any]:
        return getattr(pyreadstat, _READERS[package])(io.BytesIO(data), encoding=encoding, **options)

    about = load(metadataonly=True)[1]
    sizes.check_shape(about.number_rows or 0, about.number_columns)
    frame, about = load(row_limit=min(sizes.MAX_ROWS, sizes.MAX_CELLS // max(about.number_columns, 1)) + 1)
    sizes.check_shape(*frame.shape)
    labels = _sas_labels(about, catalog, notes) if package.startswith("SAS") else about.variable_value_labels
    columns = [_labelled(name, values, labels.get(name, {}), notes) for name, values in frame.items()]
    return _as_grid(list(frame.columns), [pa.array(each, from_pandas=True) for each in columns], package)


def _sas_labels(about: Any, catalog: bytes | None, notes: list[str]) -> dict[str, Mapping[Any, str]]:
    """SAS keeps value labels in a second file, under the names of the columns' formats."""
    try:
        sets = pyreadstat.read_sas7bcat(io.BytesIO(catalog))[1].value_labels if catalog else {}
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise InputError("The catalog of value labels cannot be read. Give a .sas7bcat file.") from error
    sets = {name.upper(): labels for name, labels in sets.items()}
    formats = {
        name: (own or "").upper().rstrip(".0123456789") for name, own in about.original_variable_types.items()
    }
    if unknown := [
        name for name, own in formats.items() if own not in sets and not _SAS_OWN_FORMATS.fullmatch(own)
    ]:
        notes.append(f"{quoted(unknown)} may have value labels in a .sas7bcat catalog. Give it to see them.")
    return {name: sets[own] for name, own in formats.items() if own in sets}


def _labelled(name: str, values: pd.Series, labels: Mapping[Any, str], notes: list[str]) -> pd.Series:
    distinct = values.dropna().unique().tolist()
    if not (used := [value for value in distinct if value in labels]):
        return values
    if 2 * len(used) < len(distinct):  # a measurement with a code or two, such as 999 for "not asked"
        codes = quoted(f"{label_of(value)} = {labels[value]}" for value in used)
        notes.append(f"“{name}” stays a number, but labels {codes}. Mark a code as missing if it means that.")
        return values
    return values.map({value: labels.get(value, label_of(value)) for value in distinct})


def _as_grid(header: list[str], columns: list[Any], form: str) -> Grid:
    if not columns or not len(columns[0]):
        raise InputError("The file holds no patients.")
    lines = pd.RangeIndex(2, len(columns[0]) + 2)
    cells, stored = {}, {}
    for position, (name, column) in enumerate(zip(header, columns, strict=True)):
        if pa.types.is_nested(column.type):
            raise InputError(f"“{name}” holds lists or records. Export the table without it.")
        text = pd.Series(column.cast(pa.large_string()), dtype="str").fillna("").set_axis(lines)
        cells[position] = text.str.upper() if pa.types.is_boolean(column.type) else text
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            stored[position] = text != ""
    return Grid(
        header, pd.DataFrame(cells), f"a {form} file".replace("a SPSS", "an SPSS"), stored_numbers=stored
    )
