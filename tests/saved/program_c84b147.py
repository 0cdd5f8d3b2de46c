"""A user's program, written against release c84b147. It runs unchanged there and in every later release.

It uses what that release added to the first. Run it in an empty folder. Its patients are synthetic.
"""

import contextlib
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import sklearn
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import perso
from perso.cli import main

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
n = 400
X = pd.DataFrame({"age": rng.choice([30, 40, 70, 80], n), "site": rng.choice(["north", "south"], n)})
given = rng.choice(["A", "B"], n)
is_suited = (given == "B") == (X["age"] > 55)
y = pd.Series(2.0 * is_suited + (given == "A") + rng.normal(0, 0.3, n), name="score")
patients = pd.DataFrame({"age": [30, 80], "site": ["north", "south"]})
trial = perso.PersonalizationTreeCV(max_depth=1, higher_is_better=True, propensity="randomized")

result = perso.evaluate(trial, X, y, treatment=given, groups=np.arange(n) // 2)
print(result.finding, result.best_treatment, round(result.effect.estimate), result.effect.low > 0)
print(result.verdict.startswith(result.recommendation), "<table" in result._repr_html_())
print(result.arms.columns.tolist(), result.arms[["treatment", "patients"]].to_numpy().tolist())

guideline = trial.fit(X, y, treatment=given).guideline_
advice = guideline.explain(patients)
print(advice.columns[:4].tolist(), advice[["Prescription", "Check", "Strength"]].to_numpy().tolist())
print(trial.feature_names_in_.tolist(), "<svg" in guideline._repr_svg_(), "age" in str(guideline))
check = perso.validate(guideline, X, y, given, higher_is_better=True, by=X["site"])
print(check.finding, check.verdict.startswith(check.recommendation), check.gain_over_baseline)
for name, part in sorted(check.subgroups.items()):
    print(name, part.patients, part.gain_over_best_single.low > 0, part.gain_over_current_practice.low > 0)

guess = clone(trial).set_params(evidence="best_guess", n_leaves=2).fit(X, y, given)
print(guess.get_n_leaves(), guess.predict(patients).tolist())
scarce = clone(trial).set_params(capacity={"B": 0.3}).fit(X, y, given)
print(0 < np.mean(scarce.predict(X) == "B") <= 0.3)
exact = perso.OptimalPersonalizationTree(max_depth=1, higher_is_better=True).fit(X, y, given)
print(
    exact.is_optimal_, np.isfinite(exact.objective_), exact.guideline_.explain(patients)["Strength"].tolist()
)
with sklearn.config_context(enable_metadata_routing=True):
    print(cross_val_score(exact, X, y, params={"treatment": given}, cv=2).min() > 2)

dose = rng.uniform(5, 45, n).round()
distance = abs(dose - np.where(X["age"] > 55, 15, 35)) + rng.normal(0, 1, n)
doser = perso.PersonalizationTreeCV(max_depth=1, dose=True).fit(X, distance, treatment=dose)
print(np.allclose(doser.predict(patients), [35, 15], atol=5))

death, leaving = rng.exponential(np.where(is_suited, 900, 100)), rng.uniform(100, 900, n)
days, died = np.minimum(death, leaving).round() + 1, death <= leaving
lived = perso.time_to_event(X, days, died, given, horizon=365)
print(len(lived), clone(trial).fit(X, lived, given).predict(patients).tolist())

matched, paired = perso.greedy_submatch(X, given, 20, 0), perso.optimal_submatch(X[:60], given[:60], 5)
for each in (matched, paired):
    print([np.shape(getattr(each, name)) for name in ("test", "matches", "distances")], list(each.treatments))
    print(set(each.train).isdisjoint(each.test))
print(np.shape(paired.pairs))
print(round(perso.weighted_risk(y, given, ["A"] * n, np.full(n, 0.5)), 6))
print(round(perso.partition_risk(y, given, ["A"] * n, X["site"]), 6))

written = perso.write_report(trial, X, y, given, "report.html", names={"age": "Age"}, units={"age": "years"})
print(written.predict(patients).tolist(), "Age" in Path("report.html").read_text(encoding="utf-8"))
try:
    guideline.predict(patients[["site"]])
except perso.InputError as error:
    print(isinstance(error, ValueError), "age" in str(error))


def status(command):
    with contextlib.redirect_stdout(io.StringIO()):
        return main(command.split())


cohort = X.assign(arm=given, score=y, rash=rng.choice(["Yes", "No"], n))
cohort.to_csv("cohort.csv", index=False)
cohort.rename(columns={"age": "AGE"}).assign(arm=(given == "B") + 1).to_csv("other.csv", index=False)
fit = (
    "fit cohort.csv --treatment arm --outcome score --better higher --randomized --also rash --by site "
    "--max-depth 1 --title Choosing --outcome-name Score --rename age=Age --unit age=years --out out"
)
print(status(fit), status(fit))
names = "guideline.json guideline.svg guideline.png guideline.pdf guideline.dot one-page.pdf report.html"
for name in [*names.split(), "report.docx", "look-up.html", "analysis.json"]:
    print(name, Path("out", name).stat().st_size > 0)
print(status("apply out/guideline.json cohort.csv --out advice.csv"))
advice = pd.read_csv("advice.csv")
print(advice.columns[:9].tolist(), advice["Prescription"].value_counts().to_dict())
validate = (
    "validate out/guideline.json other.csv --treatment arm --outcome score --better higher --exclude rash "
    "--map age=AGE --map-treatment A=1 --map-treatment B=2 --by site --out validation.html"
)
print(
    status(validate), Path("validation.html").exists(), status("fit cohort.csv --settings out/analysis.json")
)
