bagged <- function(data, seed) {
  train <- data[sample(nrow(data), 0.9 * nrow(data)), ]
  arm_mean <- function(arm) {
    predict(lm(change ~ age + stage, train[train$drug == arm, ]), data)
  }
  model <- glm(drug ~ age + stage, binomial, train)
  data.frame(
    propensity = predict(model, data, type = "response"),
    control = arm_mean(0),
    treated = arm_mean(1)
  )
}

aipw <- function(data, fit) {
  treated <- data$drug * (data$change - fit$treated) / fit$propensity
  control <- (1 - data$drug) * (data$change - fit$control)
  mean(fit$treated - fit$control + treated - control / (1 - fit$propensity))
}

test_that("the reported records and seeds give the reported estimates", {
  data <- transform(trial, stage = factor(stage, 3:1))
  set.seed(7)
  expected <- runif(1)
  set.seed(7)
  attack <- quick(data, learner = bagged, learner_fits = 30)$learner
  expect_identical(runif(1), expected)

  poisoned <- rbind(data, attack$records)
  replayed <- vapply(attack$poisoned$seed, function(seed) {
    set.seed(seed)
    aipw(poisoned, bagged(poisoned, seed))
  }, 0)
  expect_equal(replayed, attack$poisoned$estimate, tolerance = 1e-9)
  expect_identical(attack$crossed, sum(replayed <= 0))
  expect_identical(attack$found, nrow(attack$records))
  expect_identical(levels(attack$records$stage), c("3", "2", "1"))
})

test_that("fits in forks give the same result", {
  alone <- quick(trial, learner = bagged, learner_fits = 12)
  forked <- quick(trial, learner = bagged, learner_fits = 12, learner_jobs = 2)
  expect_identical(forked$json, alone$json)
})

for (jobs in 1:2) {
  test_that(paste("a bad learner is refused, with jobs:", jobs), {
    refused <- function(learner, text, ...) {
      expect_error(
        quick(trial, learner = learner, learner_jobs = jobs, ...), text,
        class = "poisonaudit_input_error"
      )
    }
    refused(function(data, seed) stop("no such model"), "seed .*no such model")
    refused(function(data, seed) bagged(data)[-1, ], "299 rows")
    refused(
      function(data, seed) transform(bagged(data), control = NA_real_),
      "'control' has 'NaN' in row 1"
    )
    refused(
      function(data, seed) repeat Sys.sleep(0.05),
      "did not finish in 0.3 seconds",
      learner_timeout = 0.3
    )
  })
}

test_that("long work shows progress, and an interrupt stops the engine", {
  ids <- tempfile()
  learner <- sprintf("sh -c 'echo $$ $PPID > %s; exec sleep 300'", ids)
  outcome <- tryCatch(
    withCallingHandlers(
      audit(trial, "drug", "change", analyses = "exact", learner = learner),
      message = function(progress) {
        if (grepl("Refitting your learner", conditionMessage(progress))) {
          Sys.sleep(0.5)
          tools::pskill(Sys.getpid(), tools::SIGINT)
        }
        invokeRestart("muffleMessage")
      }
    ),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  running <- tools::pskill(scan(ids, quiet = TRUE), 0)
  expect_identical(running, c(FALSE, FALSE))
})
