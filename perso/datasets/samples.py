"""The cohorts that come with perso, each with its columns already chosen."""

from dataclasses import dataclass

from perso.runtime import locations
from perso.study.doses import Dosing
from perso.study.study import Study


@dataclass(frozen=True)
class Sample:
    title: str
    about: str
    source: str
    file_name: str
    study: Study
    guideline_title: str

    def data(self) -> bytes:
        return (locations.SAMPLES / self.file_name).read_bytes()


WARFARIN = Sample(
    "Warfarin dosing (synthetic)",
    "4,000 made-up patients with genotypes. The best starting dose depends on the patient.",
    "SYNTHETIC data: these patients are made up.",
    "warfarin_synthetic.csv",
    Study(
        treatment="Starting dose (mg/week)",
        outcome="INR out of range",
        higher_is_better=False,
        covariates=(
            *("Age (years)", "Sex", "Ancestry", "Height (cm)", "Weight (kg)", "VKORC1 -1639", "CYP2C9"),
            *("Indication", "Amiodarone", "Enzyme inducer", "Smoker"),
        ),
        event="Yes",
        dosing=Dosing(),
    ),
    "Warfarin: the starting dose",
)
JOB_TRAINING = Sample(
    "Job training (real)",
    "2,935 people in the 1970s. Most are unlike anyone who trained: for whom can the data answer?",
    "National Supported Work Demonstration with PSID controls (LaLonde 1986; Dehejia and Wahba).",
    "job_training_nsw.csv",
    Study(
        treatment="Programme",
        outcome="Earnings 1978",
        higher_is_better=True,
        covariates=(
            *("Age (years)", "Schooling (years)", "Black", "Hispanic", "Married", "No degree"),
            *("Earnings 1974", "Earnings 1975"),
        ),
        costs={"Training": 2000.0},
    ),
    "Job training: is it worth its cost?",
)
STREPTOMYCIN = Sample(
    "Streptomycin trial (real)",
    "107 patients with tuberculosis, randomized in 1947. One treatment is best for all: by how much?",
    "Medical Research Council (1948), BMJ 2:769; as rebuilt in the R package medicaldata (MIT licence).",
    "streptomycin_trial.csv",
    Study(
        treatment="Treatment",
        outcome="X-ray improved at 6 months",
        higher_is_better=True,
        covariates=("Sex", "Condition", "Temperature", "Sedimentation rate", "Lung cavitation"),
        event="Yes",
        is_randomized=True,
        also={"Died by 6 months": None},
    ),
    "Streptomycin for pulmonary tuberculosis",
)
SAMPLES = (WARFARIN, STREPTOMYCIN, JOB_TRAINING)


EXAMPLE_GUIDELINE = locations.SAMPLES / "warfarin_guideline.json"


def source_of(data: bytes) -> str:
    """A sample keeps its label and credit when it is opened as an ordinary file."""
    return next((sample.source for sample in SAMPLES if sample.data() == data), "")
