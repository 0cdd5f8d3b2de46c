"""The paper's own ways to score a rule: matched test sets, P1 and P2, and its two estimators of risk."""
