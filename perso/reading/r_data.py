"""R's .rds and .rda files. They are parsed as data: no R code runs."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from perso.errors import InputError, quoted
from perso.reading import sizes
from perso.reading.grid import Grid, Known
from perso.reading.options import ReadOptions
from perso.reading.typed import Typed, as_grid, labelled

_VECTOR_CLASSES = ("factor", "ordered", "Date", "POSIXct", "difftime", "haven_labelled", "labelled")


class _Classed(NamedTuple):
    """An R object with its attributes, which say what its numbers mean."""

    values: Any
    attributes: Mapping[str, Any]


def tables_in(data: bytes, encoding: str | None = None) -> dict[str, _Classed]:
    import rdata  # slow to load, and seldom needed

    constructors: dict[str | bytes, Any] = dict.fromkeys(("data.frame", *_VECTOR_CLASSES), _Classed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes that it need not know, such as a tibble's
        parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
        found = rdata.conversion.convert(parsed, constructors, default_encoding=encoding or "utf-8")
    objects = found if isinstance(found, dict) else {"table": found}
    return {
        str(name): own
        for name, own in objects.items()
        if isinstance(own, _Classed) and isinstance(own.values, dict)
    }


def read_r(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    if not (tables := tables_in(data, options.encoding)):
        raise InputError("This R file holds no data frame. Save one with saveRDS().")
    if options.sheet not in tables and (options.sheet is not None or len(tables) > 1):
        raise InputError(
            f"Choose one of this file's tables, {quoted(tables, 20)} (“How the file is read”, or --sheet)."
        )
    columns = []
    for name, column in tables[options.sheet or next(iter(tables))].values.items():
        values, attributes = column if isinstance(column, _Classed) else (column, {})
        if np.ndim(values) == 1 and not isinstance(values, list) and np.asarray(values).dtype.kind != "c":
            columns.append(_converted(str(name), values, attributes, notes))
        else:
            notes.append(f"“{name}” was skipped: it holds lists, a matrix or complex numbers.")
    sizes.check_shape(len(columns[0].values) if columns else 0, len(columns))
    return as_grid(columns, "R")


def _converted(name: str, raw: Any, attributes: Mapping[str, Any], notes: list[str]) -> Typed:
    classes = set(map(str, attributes.get("class", ())))
    values = (
        pd.Series(np.asarray(raw)).mask(np.ma.getmaskarray(raw))
        if np.ma.is_masked(raw)
        else pd.Series(np.asarray(raw))
    )
    title = str(np.ravel(attributes.get("label", [""]))[0])
    if "factor" in classes:
        levels = [str(level) for level in attributes["levels"]]
        text = values.map(dict(enumerate(levels, start=1)))
        return Typed(
            name, pa.array(text, from_pandas=True), Known(tuple(levels) * ("ordered" in classes), {}, title)
        )
    if classes & {"Date", "POSIXct"}:
        unit, form = ("D", "%Y-%m-%d") if "Date" in classes else ("s", "%Y-%m-%d %H:%M:%S")
        values = pd.to_datetime(values.astype(float), unit=unit, errors="coerce").dt.strftime(form)
    elif "difftime" in classes:
        notes.append(f"“{name}” holds durations, which are read in {attributes['units'][0]}.")
    codes = attributes.get("labels")
    names = (
        next(iter(codes.coords.values())).values.tolist()
        if hasattr(codes, "coords") and codes is not None
        else []
    )
    labels = dict(zip(np.asarray(codes).tolist(), names, strict=True)) if names else {}
    column = labelled(name, values, labels, notes)
    return column._replace(known=column.known._replace(title=title))
