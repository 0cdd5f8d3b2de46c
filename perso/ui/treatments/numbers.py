"""A treatment column of numbers, which may be labels, be cut into bands, or be a dose."""

import streamlit as st

from perso.study.bands import Bands
from perso.study.doses import MAX_TREATMENTS, looks_like_dose
from perso.ui import session
from perso.ui.treatments.labels import LabelColumn


class NumberColumn(LabelColumn):
    @property
    def is_cut_by_choice(self) -> bool:
        return bool(self.choices.answers.get(("banded", self.name)))

    @property
    def is_dose(self) -> bool:
        """As the user said, or else as it looks."""
        proposed = looks_like_dose(self.choices.table[self.name], MAX_TREATMENTS)
        return self.choices.answers.get(("is dose", self.name), proposed)

    @property
    def bands(self) -> Bands | None:
        doses, get, topic = self.choices.table[self.name], self.choices.answers.get, self.choices.band_topic
        if not get(("banded", self.name), doses.nunique() > MAX_TREATMENTS):
            return None
        n_bands = get(("bands", self.name), 3)
        usual = [float(doses.quantile(cut / n_bands, interpolation="lower")) for cut in range(1, n_bands)]
        bands = Bands(
            tuple(get(topic("cut", i), each) for i, each in enumerate(usual)),
            tuple(get(topic("starts", i), False) for i in range(n_bands - 1)),
        )
        names = (get(topic("name", i), "").strip() or each for i, each in enumerate(bands.ranges()))
        return Bands(bands.cuts, bands.starts_band, tuple(names))

    def ask_kind(self) -> None:
        with st.container(horizontal=True):
            if not self.is_cut_by_choice:
                about = "A number, so that 35 lies between 30 and 40. The advice is then a dose."
                st.toggle("This is a dose", help=about, **session.bound(("is dose", self.name), self.is_dose))
            st.toggle("Cut it into bands", **session.bound(("banded", self.name), self.bands is not None))
