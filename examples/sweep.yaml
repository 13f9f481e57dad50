# A grid of your own:  poisonaudit study --grid examples/sweep.yaml --out sweep
# Every key is optional. docs/studies.md describes the simulated samples, which are fitted with the paper's ridge.
regimes: [both_correct]      # or outcome_misspecified, propensity_misspecified, network
sizes: [500, 2000]           # rows of a sample
overlaps: [0.75, 2.5]        # scales the logit: larger is poorer overlap
budgets: [0.5%, 1%, 2%, 5%]  # percentages or record counts
caps: [none, 10]             # caps on inverse weights
policies:                    # as `capacities` in a spec, over the columns contributor and site
  open: {}
  quotas:
    levels:
      - {column: contributor, capacity: 1}
      - {column: site, capacity: 2}
    network: 12
replications: 20             # samples of each regime, size and overlap
