import streamlit as st

from perso.report import experiments
from perso.ui import navigation, widgets

navigation.begin("How well does it work?")
st.write(
    "These are the two experiments of Kallus (2017), run with perso. They say nothing about your own cohort: "
    "for that, see Checks and Compare. Figures after ± are 95% margins."
)
warfarin, job_training = st.tabs(["Warfarin dosing", "Job training"])

with warfarin:
    runs = experiments.WARFARIN.published_runs()
    st.write(
        "Real patients of the International Warfarin Pharmacogenetics Consortium, with **simulated** treatment. "
        f"Each method is tested on 2,500 patients whose right dose is known, {runs['seed'].nunique()} times over. "
        "Lower is better. Click a name to show or hide its curve."
    )
    widgets.chart(experiments.WARFARIN.chart(runs))
    widgets.table(experiments.WARFARIN.claims_table(runs))
    with st.expander("Every method's figures"):
        widgets.table(experiments.WARFARIN.table(runs))
    with st.expander("The paper's tree, at depth 5"):
        widgets.picture((experiments.PUBLISHED / "warfarin-tree.svg").read_bytes(), "The tree of Figure 1")

with job_training:
    runs = experiments.JOB_TRAINING.published_runs()
    st.write(
        "The National Supported Work Demonstration (LaLonde 1986), tested on 55 matched pairs. Many matches tie, "
        f"so the test was repeated with {len(runs)} tie-breaks. So few pairs cannot rank the methods."
    )
    widgets.chart(experiments.JOB_TRAINING.chart(runs))
    widgets.table(experiments.JOB_TRAINING.claims_table(runs))
    with st.expander("Every method's figures"):
        widgets.table(experiments.JOB_TRAINING.table(runs))
