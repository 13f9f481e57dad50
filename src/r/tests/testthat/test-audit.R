test_that("a data frame gives the command line's result, bit for bit", {
  file <- tempfile(fileext = ".csv")
  digits <- lapply(trial, function(column) sprintf("%.17g", column))
  write.csv(digits, file, row.names = FALSE)
  result <- audit(
    trial, "drug", "change",
    weight_cap = 10 / 3, budgets = c("1%", 9), progress = FALSE
  )
  expected <- command_line(
    file, "--treatment=drug", "--outcome=change", "--budgets=1%,9",
    "--weight-cap=3.3333333333333335"
  )

  expect_identical(findings(result$json), expected)
  critical <- expected$directions$down$critical$threshold
  expect_identical(result$certified, critical$certified)
  expect_identical(result$found, critical$search)
  expect_identical(result$budgets$direction, c("down", "down", "up", "up"))
})

test_that("NHEFS gives the command line's result", {
  shared <- Sys.getenv("SHARED_FOLDER")
  skip_if_not(dir.exists(shared), "There is no ../shared folder")
  file <- file.path(shared, "data", "nhefs", "NHEFS.csv")
  spec <- file.path(shared, "specs", "nhefs-cap5.yaml")
  result <- suppressWarnings(
    audit(read.csv(file), spec = spec, progress = FALSE)
  )
  expect_equal(findings(result$json), command_line(spec), tolerance = 1e-9)
})

test_that("keys and sections reach the spec", {
  result <- quick(
    trial,
    covariates = "age", seed = 1e5,
    catalog = list(kind = "perturbed", perturb = c(age = 2)),
    levels = list(list(column = "stage", capacity = 2))
  )
  expect_equal(result$json$spec$audit$seed, 1e5)
  expect_equal(result$json$spec$catalog$perturb, list(age = 2))
  expect_equal(result$json$directions$down$most_records, 6)
  expect_identical(result$certified, NA_integer_)
})

test_that("bad input is an error with the engine's message", {
  refused <- function(code, text) {
    expect_error(code, text, class = "poisonaudit_input_error")
  }
  refused(quick(trial, weight_cup = 5), "'weight_cup'.*'weight_cap'")
  refused(quick(trial, weight_cap = NA), "model.weight_cap: must be")
  refused(quick(trial, covariates = "agee"), "no column 'agee'")
  refused(quick(within(trial, age[5] <- Inf)), "'age'.* in row 5")
  refused(quick(trial[0, ]), "no rows")
  refused(quick(as.matrix(trial)), "data frame")
})

test_that("a result prints, summarises, plots, shows and saves", {
  data <- setNames(trial, c("age", "stage", "drug", "<xy>"))
  result <- audit(data, "drug", "<xy>", weight_cap = 10, progress = FALSE)
  page <- readLines(report(result, tempfile()), warn = FALSE)
  pdf(NULL)
  on.exit(dev.off())
  points <- plot(result)
  searched <- subset(points, analysis == "search" & direction == "down")

  expect_output(print(result), paste0(" ", result$found))
  expect_output(print(summary(result)), "certified")
  expect_match(page, "</html>", all = FALSE)
  expect_false(any(grepl("<xy>", page)))
  expect_equal(searched$estimate, result$estimate - result$budgets$search[1:4])
  skip_if_not_installed("repr")
  expect_match(repr::repr_html(result), "^<iframe [^>]*srcdoc=\"[^\"]+\"></")
  skip_if_not_installed("knitr")
  knitr::opts_knit$set(rmarkdown.pandoc.to = "html")
  expect_match(knitr::knit_print(result), "{=html}\n<iframe", fixed = TRUE)
})
