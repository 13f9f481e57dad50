library(testthat)
library(poisonaudit)

test_check("poisonaudit")
