"""A user's program, written against release f5b77f1. It runs unchanged there and in every later release.

Run it in an empty folder, with the path of the job training sample.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

import perso
from perso.cli import main

warnings.simplefilter("ignore")
rng = np.random.default_rng(0)
X = pd.DataFrame({"age": rng.integers(20, 90, 400), "site": rng.choice(["north", "south"], 400)})
given = rng.choice(["A", "B"], 400)
y = 2 * (given == "A") * np.sign(X["age"] - 55.5) + rng.normal(0, 0.3, 400)
patients = pd.DataFrame({"age": [30, 80], "site": ["north", "south"]})

for model in (
    tree := perso.PersonalizationTreeCV(
        max_depth=1, n_cuts=15, adjust_only=["site"], n_jobs=1, random_state=0
    ),
    perso.PersonalizationTree(max_depth=1, criterion="doubly_robust", leaf_rule="any"),
    perso.OptimalPersonalizationTree(max_depth=1, time_limit=60),
    forest := perso.PersonalizationForest(n_estimators=20),
    perso.RegressAndCompare(Ridge()),
    causal := perso.CausalTree(honest=True),
    perso.CausalForest(n_estimators=20),
    perso.OneVsAll(perso.CausalTree()),
    perso.OneVsOne(perso.CausalTree(), variant="A"),
    perso.ImputedPOEM(self_normalized=True),
):
    model.fit(X, y, treatment=given)
    print(
        type(model).__name__,
        model.predict(patients).tolist(),
        model.treatments_.tolist(),
        model.n_features_in_,
    )
print(tree.get_n_leaves(), tree.is_optimal_, 0 <= tree.outcome_model_weight_ <= 1)
print(
    forest.predict_proba(patients).shape,
    len(forest.feature_importances_),
    len(causal.predict_effect(patients)),
)

result = perso.evaluate(tree, X, y, treatment=given)
print(result.finding, result.gain_over_best_single.low > 0, result.gain_over_current_practice.high > 0)
print(round(result.outcome.estimate), result.p1 > 0, result.p2 > 0, type(result.verdict), result.notes)

protocol = perso.Guideline.for_everyone("A", given).add_question(1, "age > 60", "B", X).set_threshold(1, 55)
protocol.with_labels({"age": "Age"}, {"age": "years"}).save("protocol.json")
protocol = perso.Guideline.load("protocol.json")
print(protocol.is_edited, protocol.treatments, protocol.explain(patients).columns[:3].tolist())
print(protocol.set_treatment(1, "B").predict(patients).tolist(), protocol.remove_question(1).get_n_leaves())
check = perso.validate(
    protocol, X, y, given, higher_is_better=False, baseline=perso.Guideline.for_everyone("A", given)
)
print(check.gain_over_baseline.low > 0, check.n_flagged, check.outcome.high < 0)

limited = perso.PersonalizationTreeCV(max_depth=1, limits=[perso.Limit("B", "age > 70")])
print(limited.fit(X, y, treatment=given).predict(patients).tolist())
costs = pd.DataFrame({"A": X["age"] > 55, "B": X["age"] <= 55})
print(perso.optimal_tree(X, costs, max_depth=1, n_cuts=None).predict(patients).tolist())
print(perso.read_table(sys.argv[1]).shape)

X.assign(given=given, y=y).to_csv("cohort.csv", index=False)
roles = ["cohort.csv", "--treatment", "given", "--outcome", "y", "--better", "lower"]
printing, sys.stdout = sys.stdout, sys.stderr
statuses = [
    main(["describe", "cohort.csv"]),
    main(["fit", *roles, "--method", "pt", "--max-depth", "1", "--seed", "1", "--out", "out"]),
    main(["apply", "out/guideline.json", "cohort.csv", "--out", "advice.csv"]),
    main(["validate", "protocol.json", *roles]),
]
sys.stdout = printing
print(statuses, pd.read_csv("advice.csv")["Prescription"].value_counts().to_dict())
print(perso.repeat_analysis("out/analysis.json", "cohort.csv").predict(patients).tolist())
