# A site's policy, for `site run --policy`. Read docs/privacy.md before loosening it.
min_cell: 5                    # the fewest rows in an arm, and in a category, indicator or interaction cell of an arm
max_parameters_per_row: 0.33
columns: [contributor, age, sex, stage, baseline, drug, change]   # in any role, weights and clusters too; by default, any
allow_refit: false             # true lets the coordinator work out the covariates of any record
