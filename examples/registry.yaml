# An invented six-site registry (see generate.py). Does the drug raise the outcome, and how safe is that conclusion?
data:
  file: registry.csv
  treatment: drug
  outcome: change
  covariates: [age, sex, stage, baseline]
model:                 # by default: the average effect, as a difference, with the weak penalty
  weight_cap: 5
capacities:
  levels:
    - {column: contributor, capacity: 3, within: site}
    - {column: site, capacity: 30}
audit:
  budgets: [0.5%, 1%, 2%, 4%]
  directions: [down]
