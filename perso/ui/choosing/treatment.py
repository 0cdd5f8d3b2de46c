"""The treatments: labels, a dose or its bands; usual care, costs and limits."""

from collections.abc import Hashable
from contextlib import suppress

from perso.errors import InputError
from perso.reading.frames import holds_numbers
from perso.reading.labels import label_of
from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS, Dosing, looks_like_dose
from perso.study.events import distinct_labels
from perso.study.predicates import Limit
from perso.study.reference import proposed_reference
from perso.study.rows import treatments_given
from perso.study.study import Study
from perso.study.treatments import with_treatment
from perso.ui.choosing.design import DesignChoices

_DOSE_PARTS = ("dose step", "dose values", "dose unit", "dose cost")


class TreatmentChoices(DesignChoices):
    @property
    def is_dose(self) -> bool:
        doses = None if self.treatment is None else self.table[self.treatment]
        return doses is not None and holds_numbers(doses) and doses.nunique() > 2

    @property
    def dosing(self) -> Dosing | None:
        if not self.is_dose or self.answers.get(("banded", self.treatment)):
            return None
        if not self.answers.get(
            ("is dose", self.treatment), looks_like_dose(self.table[self.treatment], MAX_TREATMENTS)
        ):
            return None
        step, values, unit, cost = (self.answers.get((part, self.treatment)) for part in _DOSE_PARTS)
        try:
            doses = tuple(map(float, (values or "").replace(";", " ").replace(", ", " ").split()))
        except ValueError as error:
            raise InputError(f"“{values}” is not a list of doses. Write it as 2.5, 5, 10.") from error
        return Dosing(step, doses, (unit or "").strip(), cost or 0.0)

    @property
    def bands(self) -> Bands | None:
        if not self.is_dose or self.dosing:
            return None
        doses, get = self.table[self.treatment], self.answers.get
        if not get(("banded", self.treatment), doses.nunique() > MAX_TREATMENTS):
            return None
        n_bands = get(("bands", self.treatment), 3)
        usual = [float(doses.quantile(cut / n_bands, interpolation="lower")) for cut in range(1, n_bands)]
        bands = Bands(
            tuple(get(self.band_topic("cut", i), each) for i, each in enumerate(usual)),
            tuple(get(self.band_topic("starts", i), False) for i in range(n_bands - 1)),
        )
        names = (get(self.band_topic("name", i), "").strip() or each for i, each in enumerate(bands.ranges()))
        return Bands(bands.cuts, bands.starts_band, tuple(names))

    def band_topic(self, part: str, position: int) -> Hashable:
        return part, self.treatment, self.answers.get(("bands", self.treatment), 3), position

    @property
    def treatment_labels(self) -> list[str]:
        if self.dosing:
            return []
        table, design = self.table, self.design
        as_it_comes = {name: design[name] for name in ("arm_columns", "untreated", "dismissed")}
        with suppress(InputError):  # building the cohort explains the fault
            table = with_treatment(
                table, Study(treatment=self.treatment, outcome=self.outcome, **as_it_comes)
            )
        labels = distinct_labels(treatments_given(table, self.treatment, self.bands))
        return labels if len(labels) <= MAX_TREATMENTS else []

    @property
    def is_reference_assumed(self) -> bool:
        if ("reference", self.treatment) not in self.answers:
            return bool(self.reference)
        return (
            bool(self.reference) and self.answers.get(("assumed reference", self.treatment)) == self.reference
        )

    @property
    def reference(self) -> str | None:
        """Empty where the treatments stand equal."""
        if (answer := self.answers.get(("reference", self.treatment))) is not None:
            return answer
        if self.completion:
            return self.completion.study.reference
        return proposed_reference(self.treatment_labels) or ""

    @property
    def arm_names(self) -> dict[str, str]:
        named = self.answers.get(("arm names", self.treatment), {})
        codes = [] if self.bands else self.treatment_labels
        return {code: name for code, name in named.items() if name and code in codes}

    def cost_topic(self, label: str) -> Hashable:
        return "cost", self.treatment, self.outcome, label

    @property
    def costs(self) -> dict[str, float]:
        costs = {label: self.answers.get(self.cost_topic(label), 0.0) for label in self.treatment_labels}
        return {label: cost for label, cost in costs.items() if cost}

    @property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(self.answers.get(("limits", self.treatment), ()))

    @property
    def capacity(self) -> dict[str, float]:
        scarce, percent = self.answers.get(("scarce", self.treatment)), self.answers.get("capacity", 20.0)
        return {} if scarce is None else {scarce: round(percent / 100, 12)}

    def _adopt_treatment(self, study: Study) -> None:
        answers, name = self.answers, study.treatment
        answers["banded", name] = bool(study.bands)
        answers["is dose", name] = bool(study.dosing)
        if dosing := study.dosing:
            parts = (dosing.step, ", ".join(map(label_of, dosing.values)), dosing.unit, dosing.cost)
            answers.update({(part, name): own for part, own in zip(_DOSE_PARTS, parts, strict=True)})
        if bands := study.bands:
            answers["bands", name] = len(bands.cuts) + 1
            pieces = {"cut": map(float, bands.cuts), "starts": bands.starts_band, "name": bands.names}
            for part, own in pieces.items():
                answers.update({self.band_topic(part, at): each for at, each in enumerate(own)})
        if study.reference is None:
            answers.pop(("reference", name), None)
        else:
            answers["reference", name] = study.reference
        answers["assumed reference", name] = study.reference if study.is_reference_assumed else None
        answers["arm names", name] = dict(study.arm_names)
        answers["limits", name] = study.limits
        answers["scarce", name] = next(iter(study.capacity), None)
        answers["capacity"] = round(100.0 * next(iter(study.capacity.values()), 0.2), 10)
        answers.update(
            {self.cost_topic(label): float(study.costs.get(label, 0)) for label in self.treatment_labels}
        )
