"""``perso fit --settled-dose``: starting doses from the doses that patients settled on."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from perso.analysis import settled_words
from perso.analysis.recipe import OTHER_DATA, Display
from perso.analysis.settled import SettledResult, SettledStudy, not_proposed, patient_column, rows_with_dose
from perso.analysis.settled_recipe import SettledRecipe
from perso.cli import reading_flags, shared, study_flags
from perso.cohort.cohort import fingerprint_of
from perso.datasets.samples import source_of
from perso.errors import InputError
from perso.learners.registry import Settings
from perso.reading.frames import require_columns
from perso.reading.tables import Reading
from perso.report import settled_sheet
from perso.report.exports import OF_A_GUIDELINE, SETTINGS_FILE
from perso.runtime import files
from perso.runtime.locations import version
from perso.runtime.progress import showing_progress
from perso.study.defaults import not_used_sentence
from perso.study.doses import Dosing

_FLAGS = """settled_dose covariates exclude where group no_group dose dose_step doses dose_unit never never_if_known
    max_dose method max_depth n_leaves min_samples_leaf seed out overwrite title rename unit hide_counts_below file"""


def refuse_other_flags(arguments: argparse.Namespace) -> None:
    """A flag that needs a treatment or an outcome would otherwise be passed over in silence."""
    of_reading = argparse.ArgumentParser()
    reading_flags.declare(of_reading)
    allowed = {*_FLAGS.split(), *vars(of_reading.parse_args([]))}
    for flag in arguments.flags:
        if flag.dest not in allowed and getattr(arguments, flag.dest, flag.default) != flag.default:
            raise InputError(
                f"{flag.option_strings[0]} does not apply to --settled-dose, which has no treatment to compare and "
                "no outcome."
            )


def from_flags(
    arguments: argparse.Namespace, data: bytes, settings: Settings, display: Display
) -> tuple[SettledRecipe, Reading, list[str]]:
    reading, options = reading_flags.read_file(data, arguments)
    require_columns(reading.table, [*display.names, *display.units])
    study, remarks = _study(reading.table, arguments)
    recipe = SettledRecipe(options, study, settings, display, fingerprint_of(data), bool(arguments.catalog))
    return recipe, reading, remarks


def from_saved(
    arguments: argparse.Namespace, data: bytes, saved: bytes
) -> tuple[SettledRecipe, Reading, list[str]]:
    if arguments.compare:
        raise InputError(
            "--compare needs a treatment and an outcome, and these settings are for settled doses."
        )
    recipe, fingerprint = SettledRecipe.from_json(saved), fingerprint_of(data)
    remarks = [recipe.version_note] if recipe.version_note else []
    if recipe.fingerprint != fingerprint:
        remarks.append(f"Warning: {OTHER_DATA}")
    reading = recipe.read(data, reading_flags.catalog(arguments))
    return replace(recipe, fingerprint=fingerprint, made_with=version()), reading, remarks


def run(
    arguments: argparse.Namespace, data: bytes, recipe: SettledRecipe, reading: Reading, remarks: list[str]
) -> None:
    names = [settled_sheet.FILE_NAME, *(export.file_name for export in OF_A_GUIDELINE), SETTINGS_FILE]
    if arguments.out:
        shared.refuse_to_overwrite([arguments.out / name for name in names], arguments)
    with showing_progress():
        result = recipe.result(reading, data, source_of(data))
    guideline = recipe.display.shown(result.guideline)
    if arguments.out:
        page = settled_sheet.settled_sheet(result, recipe.display).pdf()
        contents = [page, *(export.of_guideline(guideline) for export in OF_A_GUIDELINE), recipe.to_json()]
        files.write_whole({arguments.out / name: own for name, own in zip(names, contents, strict=True)})
    used = {recipe.study.dose, *recipe.study.covariates}
    print(*reading.notes_on(used), *remarks, *_before_the_rule(result), *guideline.marks, sep="\n")
    numbered = (f"{number}. {text}" for number, text in enumerate(guideline.sentences(), start=1))
    print(*guideline.chart_sentences(), *numbered, "", sep="\n")
    shared.print_table(settled_words.accuracy_table(result.found))
    notes = (note for note in guideline.footnotes if note not in (*guideline.marks, guideline.verdict))
    print(settled_words.HOW_TESTED, "", *settled_words.CAUTIONS, *notes, guideline.notice, sep="\n")
    if arguments.out:
        print(f"Wrote {', '.join(names)} in {arguments.out}.")


def _before_the_rule(result: SettledResult) -> Iterator[str]:
    for (_, before), (step, after) in pairwise(result.flow):
        if after < before:
            reason = f"fail “{step}”" if step in result.study.filters else "lack the dose"
            yield f"{before - after:,} rows {reason}, and are left out."
    yield from (f"Warning: {warning}" for warning in result.warnings)
    yield ""
    yield settled_words.headline(result.found)
    yield from settled_words.details(result.found)
    if not result.guideline.chart and settled_words.is_chart_better(result.found):
        yield "For the chart, add --method points."
    yield ""


def _study(table: pd.DataFrame, arguments: argparse.Namespace) -> tuple[SettledStudy, list[str]]:
    dose, filters, excluded = arguments.settled_dose, tuple(arguments.where or ()), arguments.exclude or []
    require_columns(table, excluded)
    rows, group, remarks = rows_with_dose(table, dose, filters), arguments.group, []
    if group is None and not arguments.no_group and (group := patient_column(rows)):
        remarks.append(
            f"“{group}” repeats, so its rows are grouped as one patient's. If they are not, add --no-group."
        )
    if arguments.covariates:
        covariates = [name for name in arguments.covariates if name not in excluded]
    else:
        left_out = not_proposed(rows, dose)
        covariates = [name for name in table if name not in (dose, group, *excluded, *left_out)]
        if left_out:
            remarks.append(not_used_sentence(left_out))
        remarks.append(f"Covariates: {', '.join(covariates)}.")
        remarks.append(
            "Each must have been known before the first dose; use --covariates or --exclude if not."
        )
    study = SettledStudy(
        dose=dose,
        dosing=study_flags.dosing(arguments) or Dosing(),
        covariates=tuple(dict.fromkeys(covariates)),
        filters=filters,
        group=group,
        limits=study_flags.limits(arguments),
    )
    return study, remarks
