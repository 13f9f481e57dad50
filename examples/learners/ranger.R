# Cross-fitted random forests as a learner for registry.csv:
#   poisonaudit audit examples/registry.yaml \
#     --learner "Rscript examples/learners/ranger.R"
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[[1]], stringsAsFactors = TRUE)
set.seed(as.integer(arguments[[3]]))

covariates <- data[c("age", "sex", "stage", "baseline")]
is_treated <- data$drug == "yes"
fold <- sample(rep_len(1:3, nrow(data)))

# Predicts each fold from those of the given rows that lie in other folds.
out_of_fold <- function(target, rows) {
  predictions <- numeric(nrow(data))
  for (held in unique(fold)) {
    train <- rows & fold != held
    forest <- ranger::ranger(
      x = covariates[train, ], y = as.numeric(target[train]),
      num.trees = 100, min.node.size = 50, num.threads = 1
    )
    fitted <- predict(forest, covariates[fold == held, ], num.threads = 1)
    predictions[fold == held] <- fitted$predictions
  }
  predictions
}

output <- data.frame(
  propensity = pmin(pmax(out_of_fold(is_treated, TRUE), 0.01), 0.99),
  control = out_of_fold(data$change, !is_treated),
  treated = out_of_fold(data$change, is_treated)
)
write.csv(output, arguments[[2]], row.names = FALSE)
