# A site's policy, for `site run --policy`. Read docs/privacy.md before loosening it.
masked_only: true              # refuse any audit in which the coordinator would see this site's own sums
min_cell: 5                    # the fewest rows in an arm, and in a category, indicator or interaction cell of an arm
max_parameters_per_row: 0.33
columns: [contributor, age, sex, stage, baseline, drug, change]   # in any role, weights and clusters too; by default, any
# demo.sh adds `peers`: each site's fingerprint, from `poisonaudit site key`.
