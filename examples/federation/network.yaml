# Three sites of the invented registry, audited without pooling. demo.sh runs it.
data:
  sites: [north, east, south]
  treatment: drug
  outcome: change
  covariates: [age, sex, stage, baseline]
model:
  weight_cap: 10               # add 'ridge: 0.01' if a site still runs the first release
capacities:
  levels:
    - {column: contributor, capacity: 3, within: site}
    - {column: site, capacity: 20}
audit:
  budgets: [1%, 2%, 4%]
  directions: [down]
