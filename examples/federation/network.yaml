# Three sites of the invented registry, audited without pooling. demo.sh runs it.
data:
  sites: [north, east, south]
  masked: true                 # the coordinator sees only totals over all three
  treatment: drug
  outcome: change
  covariates: [age, sex, stage, baseline]
model:
  weight_cap: 10
  outcome_range: [-15, 15]     # declared, since the lowest and the highest outcome are each one person's
catalog:
  kind: synthetic              # candidates drawn from the network's totals
capacities:
  levels:
    - {column: contributor, capacity: 3, within: site}
    - {column: site, capacity: 20}
audit:
  budgets: [1%, 2%, 4%]
  directions: [down]
