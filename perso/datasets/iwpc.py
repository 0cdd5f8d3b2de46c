"""The warfarin experiment of Kallus (2017), section 4.1, on the public IWPC file.

The file records each patient's right dose, and no treatment or outcome. The dose given is simulated from
body mass index, and the outcome is whether it fell in the wrong band.
"""

import numpy as np
import pandas as pd
from scipy.special import softmax

from perso.reading.frames import require_columns
from perso.study.bands import Bands
from perso.study.study import Study

DOSE_BANDS = Bands((21, 49), (False, True), ("Low (≤ 21 mg/week)", "Medium", "High (≥ 49 mg/week)"))
SOURCE = "Real patients of the International Warfarin Pharmacogenetics Consortium (2009), with SIMULATED treatment."
TREATMENT, OUTCOME = "Dose given (simulated)", "Wrong dose (simulated)"
N_TEST = 2500

_DOSE, _STABLE = "Therapeutic Dose of Warfarin", "Subject Reached Stable Dose of Warfarin"
_INDICATION = "Indication for Warfarin Treatment"
_GENOTYPES = ("CYP2C9", *(f"VKORC1 {site}" for site in (-1639, 497, 1173, 1542, 3730, 2255, -4451)))
_BASELINE = (
    *("Gender", "Race", "Ethnicity", "Age", "Height (cm)", "Weight (kg)", "Current Smoker", "Diabetes"),
    *("Congestive Heart Failure and/or Cardiomyopathy", "Valve Replacement", "Aspirin"),
    *("Acetaminophen or Paracetamol (Tylenol)", "Simvastatin (Zocor)", "Atorvastatin (Lipitor)"),
    *("Fluvastatin (Lescol)", "Lovastatin (Mevacor)", "Pravastatin (Pravachol)", "Rosuvastatin (Crestor)"),
    *("Amiodarone (Cordarone)", "Carbamazepine (Tegretol)", "Phenytoin (Dilantin)", "Rifampin or Rifampicin"),
    *("Sulfonamide Antibiotics", "Macrolide Antibiotics", "Anti-fungal Azoles"),
    "Herbal Medications, Vitamins, Supplements",
)
_NEEDED = (_DOSE, _STABLE, _INDICATION, *_BASELINE, *(f"{name} consensus" for name in _GENOTYPES))


def is_iwpc(table: pd.DataFrame) -> bool:
    return set(_NEEDED) <= set(table.columns)


def _stable(table: pd.DataFrame) -> pd.DataFrame:
    return table[table[_DOSE].notna() & (table[_STABLE] == 1)].reset_index(drop=True)


def true_doses(table: pd.DataFrame) -> np.ndarray:
    """In mg a week, in the order of ``patients``."""
    return _stable(table)[_DOSE].to_numpy(dtype=float)


def patients(table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The covariates and the right dose band of those who reached a stable dose."""
    require_columns(table, _NEEDED)
    stable = _stable(table)
    covariates = {name: stable[f"{name} consensus"] for name in _GENOTYPES}
    covariates |= {name: stable[name] for name in _BASELINE}
    covariates["BMI"] = (stable["Weight (kg)"] / (stable["Height (cm)"] / 100) ** 2).round(1)
    for code in "12345678":
        covariates[f"Indication {code}"] = stable[_INDICATION].astype("str").str.contains(code).astype(int)
    return pd.DataFrame(covariates), DOSE_BANDS.apply(stable[_DOSE]).to_numpy(dtype=object)


def simulate_doses(covariates: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """A patient whose BMI is unknown is dosed as one of average BMI."""
    bmi = covariates["BMI"].fillna(covariates["BMI"].mean()).to_numpy()
    chances = softmax(np.outer((bmi - bmi.mean()) / bmi.std(), [-1, 0, 1]), axis=1)
    return np.array(DOSE_BANDS.names, dtype=object)[rng.multinomial(1, chances).argmax(axis=1)]


def draw(covariates: pd.DataFrame, n_train: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One replication: the doses given, the rows to learn from, and 2,500 others to test on."""
    rng = np.random.default_rng(seed)
    given, shuffled = simulate_doses(covariates, rng), rng.permutation(len(covariates))
    return given, shuffled[N_TEST : N_TEST + n_train], shuffled[:N_TEST]


def simulated_cohort(table: pd.DataFrame, seed: int = 0) -> tuple[pd.DataFrame, Study]:
    covariates, right = patients(table)
    given = simulate_doses(covariates, np.random.default_rng(seed))
    simulated = {
        TREATMENT: pd.Categorical(given, DOSE_BANDS.names),
        OUTCOME: np.where(given == right, "No", "Yes"),
    }
    study = Study(treatment=TREATMENT, outcome=OUTCOME, covariates=tuple(covariates.columns), event="Yes")
    return pd.concat([pd.DataFrame(simulated), covariates], axis=1), study
