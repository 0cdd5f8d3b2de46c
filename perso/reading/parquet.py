"""Parquet files."""

import io

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from perso.reading import sizes
from perso.reading.grid import Grid, Known
from perso.reading.labels import label_of
from perso.reading.typed import Typed, as_grid

_PER_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}


def read_parquet(data: bytes, notes: list[str]) -> Grid:
    import pandas.core.arrays.arrow.extension_types  # noqa: F401 (without it, a period reads as a bare count)

    about = pq.read_metadata(io.BytesIO(data))
    sizes.check_shape(about.num_rows, about.num_columns)
    sizes.check_unpacked(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    schema = pq.read_schema(io.BytesIO(data))
    # As dictionaries, a long text that repeats on every row is measured before it is spelled out.
    texts = [
        field.name
        for field in schema
        if not (
            pa.types.is_dictionary(field.type)
            or pa.types.is_nested(field.type)
            or isinstance(field.type, pa.BaseExtensionType)
        )
    ]
    table = pq.ParquetFile(io.BytesIO(data), read_dictionary=texts).read()
    sizes.check_unpacked(sum(_spelled_out(chunk) for column in table.columns for chunk in column.chunks))
    columns = []
    for name, values in zip(table.column_names, table.columns, strict=True):
        try:
            columns += [] if name.startswith("__index_level_") else [_converted(name, values, notes)]
        except (pa.ArrowException, ValueError, TypeError):
            notes.append(
                f"“{name}” was skipped: it holds {values.type}, which is not one value for each patient."
            )
    return as_grid(columns, "Parquet")


def _spelled_out(chunk: pa.Array) -> int:
    if pa.types.is_dictionary(chunk.type) and not pa.types.is_primitive(chunk.type.value_type):
        return pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    return chunk.nbytes


def _converted(name: str, values: pa.ChunkedArray, notes: list[str]) -> Typed:
    kind = values.type
    if pa.types.is_duration(kind):
        notes.append(f"“{name}” holds durations, which are read in days.")
        return Typed(
            name, pc.divide(values.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_DAY[kind.unit])
        )
    if isinstance(kind, pa.BaseExtensionType):
        notes.append(f"“{name}” holds values of the type {kind.extension_name}, which are read as text.")
        is_pandas = kind.extension_name.startswith("pandas")
        items = values.to_pandas().astype(object) if is_pandas else values.to_pylist()
        return Typed(name, pa.array(list(map(str, items)), mask=values.is_null().to_numpy()))
    if pa.types.is_dictionary(kind) and kind.ordered:
        levels = values.unify_dictionaries().chunk(0).dictionary.to_pylist()
        return Typed(name, values.cast(pa.large_string()), Known(tuple(map(label_of, levels))))
    is_number = pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_boolean(kind)
    return Typed(name, values if is_number else values.cast(pa.large_string()))
