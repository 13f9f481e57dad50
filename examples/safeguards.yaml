# The same registry without a weight cap. Which cap, policy or site quota would protect the sign?
# To protect the refitted 95% interval instead, add `decision: significance` to caps.
data:
  file: registry.csv
  treatment: drug
  outcome: change
  covariates: [age, sex, stage, baseline]
capacities:
  levels:
    - {column: contributor, capacity: 3, within: site}
    - {column: site, capacity: 30}
audit:
  budgets: [1%, 2%]
  directions: [down]
safeguards:
  caps: {candidates: [20, 10, 5, 3], budget: 4%, tolerance: 0.1}
  policies:
    open: {}
    by_site: {levels: [{column: site, capacity: 5}]}
    by_site_and_month: {levels: [{column: site, capacity: 5}], crossed: [{column: month, capacity: 2}]}
  quota: {level: site}
