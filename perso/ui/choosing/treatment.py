"""The treatments: labels, a dose or its bands; usual care, costs and limits."""

from collections.abc import Hashable

from perso.reading.labels import label_of
from perso.study.bands import Bands
from perso.study.predicates import Limit
from perso.study.reference import proposed_code
from perso.study.study import Study
from perso.ui.choosing.design import DesignChoices
from perso.ui.treatments import column_of
from perso.ui.treatments.doses import DOSE_PARTS
from perso.ui.treatments.labels import LabelColumn


class TreatmentChoices(DesignChoices):
    @property
    def treatment_column(self) -> LabelColumn:
        return column_of(self)

    @property
    def bands(self) -> Bands | None:
        return self.treatment_column.bands

    @property
    def treatment_labels(self) -> list[str]:
        return self.treatment_column.labels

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
        if self.completion and not self.arm_names:
            return self.completion.study.reference
        return proposed_code(self.treatment_labels, self.arm_names) or ""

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
        answers["is dose", name] = False
        if dosing := study.dosing:
            answers["is dose", name] = True
            parts = (dosing.step, ", ".join(map(label_of, dosing.values)), dosing.unit, dosing.cost)
            answers.update({(part, name): own for part, own in zip(DOSE_PARTS, parts, strict=True)})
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
