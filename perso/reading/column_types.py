"""From named columns of text to numbers and labels, with what the table must remember of each."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyarrow as pa

from perso.errors import InputError, quoted
from perso.reading import caps, cells, conversions, dates, doubts, measures
from perso.reading.doubts import Doubt
from perso.reading.frames import CODES
from perso.reading.grid import Grid, Known
from perso.reading.labels import is_among
from perso.reading.options import ReadOptions


def typed_table(
    written: pd.DataFrame,
    grid: Grid,
    positions: Mapping[str, int],
    options: ReadOptions,
    settled_units: Mapping[str, str],
    notes: list[str],
) -> pd.DataFrame:
    known = {name: grid.known.get(at, Known()) for name, at in positions.items()}
    plain = _plain_columns(written, grid, options)
    text = {name: cells.clean(own, options.not_missing) for name, own in written.items() if name not in plain}
    units, factors = dict[str, str](), dict[str, pd.Series]()
    for name in list(text):
        text[name] = _as_told(name, text[name], known[name], options, notes)
        if name in options.categories:
            continue
        is_number = name in options.numbers or name in options.converted
        unit = (
            settled_units[name]
            if name in settled_units
            else _unit_for(name, text[name], known[name], is_number, notes)
        )
        # A conversion that the user gives is the only one.
        if name not in options.converted and (amounts := measures.in_unit(text[name], unit)):
            notes.append(_units_note(name, text[name], amounts, unit))
            text[name], factors[name] = amounts
            units[name] = unit
        else:
            text[name] = cells.without_unit(name, text[name], is_number, notes)
    stored = {name: grid.stored_numbers[at] for name, at in positions.items() if at in grid.stored_numbers}
    typed_in = {name: column[~stored[name]] if name in stored else column for name, column in text.items()}
    typed_in |= {name: cells.marked_examples(written[name], own) for name, own in plain.items()}
    marks = _decimal_marks({n: typed_in[n] for n in positions if n not in options.categories}, grid, options)
    del typed_in
    columns = {}
    for name in positions:
        if (mark := marks.get(name, ".")) == "." and name in plain:
            columns[name] = plain[name]
            continue
        column = cells.clean(written[name]) if name in plain else text.pop(name)
        if name in stored and mark == ",":
            column = column.mask(stored[name], column.str.replace(".", ","))
        if convert := _conversion(name, factors, options, notes):
            is_told = name in options.numbers or name in options.converted
            columns[name] = cells.parse_numbers(name, column, mark, notes, is_told, convert)
        else:
            columns[name] = _typed(name, column, mark, known[name], options, notes)
    table = pd.DataFrame(columns, copy=False).reset_index(drop=True)
    remembered: dict[str, Mapping[str, object]] = {
        CODES: {name: dict(own.codes) for name, own in known.items() if own.codes},
        caps.CAPS: {
            name: own.attrs[caps.CAPS][name] for name, own in columns.items() if caps.CAPS in own.attrs
        },
        measures.UNITS: units,
        conversions.CONVERTED: dict(options.converted),
    }
    table.attrs = {key: by_column for key, by_column in remembered.items() if by_column}
    return table


def _unit_for(name: str, text: pd.Series, known: Known, is_number: bool, notes: list[str]) -> str:
    if known.order or (unit := measures.common_unit(name, text, is_number)) == "":
        return ""
    if unit is None:
        notes.append(
            Doubt(
                f"“{name}” has a unit in some cells and none in others, so it cannot be read as one measurement. Put "
                f"the unit of the bare numbers in its name, as in “{name} (days)”."
            )
        )
    return unit or ""


def _units_note(name: str, written: pd.Series, amounts: measures.Amounts, unit: str) -> str:
    if (converted := written[amounts.factors != 1]).empty:
        return f"“{name}”: the unit “{unit}” was dropped from its cells."
    has_bare = (written == amounts.text).any()
    bare = f" A number without a unit counts as {unit}." if has_bare else ""
    return f"“{name}”: {len(converted):,} cell(s) such as {quoted(converted.head(1))} were turned into {unit}.{bare}"


def _conversion(
    name: str, factors: Mapping[str, pd.Series], options: ReadOptions, notes: list[str]
) -> Callable[[pd.Series], pd.Series] | None:
    if name in factors:
        return lambda numbers: measures.scaled(numbers, factors[name])
    if (how := options.converted.get(name)) is None:
        return None
    if name in options.categories:
        raise InputError(f"“{name}” holds labels, which have no unit to convert.")
    if how != "1":
        notes.append(f"“{name}” was converted by {how}.")
    return conversions.converter(how)


def _plain_columns(written: pd.DataFrame, grid: Grid, options: ReadOptions) -> dict[str, pd.Series]:
    """Columns of a text file that need none of the slower rules."""
    if not grid.separator or options.not_missing:
        return {}
    told = {*options.categories, *options.missing, *options.merged, *options.converted}
    columns = {name: column for name, column in written.items() if name not in told}
    with ThreadPoolExecutor(pa.cpu_count()) as pool:  # the work is Arrow's and NumPy's, which release the GIL
        found = dict(zip(columns, pool.map(cells.as_plain_numbers, columns.values()), strict=True))
    return {name: own for name, own in found.items() if own is not None}


def _as_told(name: str, text: pd.Series, known: Known, options: ReadOptions, notes: list[str]) -> pd.Series:
    """With the user's missing codes and merges, which may name a label or the code beneath it."""
    labels = {code: label for label, code in known.codes.items()}
    if codes := options.missing.get(name):
        text = text.mask(
            is_code := is_among(text, [*codes, *(labels[code] for code in codes if code in labels)])
        )
        notes.append(f"“{name}”: {is_code.sum():,} cell(s) of {quoted(codes)} count as missing.")
    for old, new in options.merged.get(name, {}).items():
        if not (is_old := is_among(text, [old, labels.get(old, old)])).any():
            raise InputError(
                f"“{name}” has no label “{old}” to merge. It has {quoted(text.dropna().unique(), 12)}."
            )
        text = text.mask(is_old, new if new in known.codes else labels.get(new, new))
        notes.append(f"“{name}”: {is_old.sum():,} cell(s) of “{old}” count as “{new}”.")
    return text.replace(dict(known.codes)) if name in options.numbers and known.codes else text


def _typed(
    name: str, text: pd.Series, decimal: str, known: Known, options: ReadOptions, notes: list[str]
) -> pd.Series:
    if name not in options.numbers and name not in options.categories:
        text = dates.serials_restored(name, doubts.ranges_restored(name, text, notes), notes)
    is_labelled = bool(known.order) and not cells.are_numbers(pd.Series(known.order, dtype="str"), ".")
    if name in options.numbers or (
        name not in options.categories and not is_labelled and cells.are_numbers(text, decimal)
    ):
        return cells.parse_numbers(name, text, decimal, notes, strict=name in options.numbers)
    dropped = (*options.missing.get(name, ()), *options.merged.get(name, ()))
    order = [each for each in known.order if each not in dropped and known.codes.get(each) not in dropped]
    if order and name not in options.categories and text.dropna().isin(order).all():
        return text.astype(pd.CategoricalDtype(order, ordered=True))
    return text if options.exact_labels else cells.to_labels(name, text, notes)


def _decimal_marks(text: dict[str, pd.Series], grid: Grid, options: ReadOptions) -> dict[str, str]:
    """Each column's decimal mark. One that cannot prove its own, such as 1,234, follows the others."""
    if options.decimal:
        return dict.fromkeys(text, options.decimal)
    evidence = {name: cells.decimal_evidence(column) for name, column in text.items()}
    proved = set(evidence.values()) & {".", ","}
    usual = next(iter(proved)) if len(proved) == 1 else None
    marks = {}
    for name, mark in evidence.items():
        if mark == "?" and not usual:
            example = next(cell for cell in text[name].dropna() if "," in cell or "." in cell)
            if "," in example or grid.separator == ";" or proved:
                raise InputError(
                    f"“{example}” in “{name}” could hold a decimal mark or a thousands separator. Say which "
                    "decimal mark the file uses (“How the file is read”, or --decimal)."
                )
        marks[name] = mark if mark in (".", ",") else usual or "."
    return marks
