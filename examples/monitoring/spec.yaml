# The invented registry of ../registry.csv, watched as it grows. batch.csv is one more month from the same generator.
#   poisonaudit registry create trial examples/monitoring/spec.yaml --gate
data:
  file: ../registry.csv
  treatment: drug
  outcome: change
  covariates: [age, sex, stage, baseline]
model:
  weight_cap: 10
  outcome_range: [-25, 25]
capacities:
  levels:
    - {column: contributor, capacity: 6, within: site}
    - {column: site, capacity: 40}
audit:
  budgets: [10, 50]
  directions: [down]
