test_that("a factor of numbers is not a quantity", {
  typed <- quick(transform(trial, stage = factor(stage)))$estimate
  expect_identical(typed, quick(trial, categorical = "stage")$estimate)
  expect_false(typed == quick(trial)$estimate)
})

test_that("every kind of NA drops its row, and the text NA does not", {
  whole <- transform(
    trial,
    stage = factor(stage), drug = drug == 1, region = c("NA", "EU")
  )
  gapped <- whole
  for (index in seq_along(gapped)) {
    gapped[index, index] <- NA
  }
  expect_warning(
    result <- quick(gapped), "Dropped 5 of 300",
    class = "poisonaudit_warning"
  )
  expect_identical(result$estimate, quick(whole[-(1:5), ])$estimate)
})

test_that("chosen records keep their rows, labels, digits and types", {
  data <- transform(
    trial,
    drug = drug == 1, note = ordered(c("=1+1", " a,\"b\"\n", "\u00e9"))
  )
  chosen <- quick(data)$selected
  copied <- c("age", "stage", "note")
  expect_identical(as.list(chosen[copied]), as.list(data[chosen$row, copied]))
  expect_type(chosen$drug, "logical")
})

test_that("an SPSS file keeps its value labels and missing codes", {
  skip_if_not_installed("haven")
  data <- trial
  data$age <- haven::labelled_spss(
    replace(data$age, 1, 999), c(refused = 999),
    na_range = c(900, 999)
  )
  data$stage <- haven::labelled_spss(
    replace(data$stage, 2, 9L), c(I = 1L, II = 2L, III = 3L, unknown = 9L),
    na_values = 9L
  )
  data$drug <- haven::labelled(data$drug + 1, c(placebo = 1, active = 2))
  file <- tempfile(fileext = ".sav")
  haven::write_sav(data, file)
  data <- haven::read_sav(file, user_na = TRUE)

  expect_warning(result <- quick(data, treated = "active"), "Dropped 2 of 300")
  plain <- quick(trial[-(1:2), ], categorical = "stage")
  expect_equal(result$estimate, plain$estimate, tolerance = 1e-12)
  expect_true(all(result$selected$stage %in% c("I", "II", "III")))
  by_code <- suppressWarnings(quick(data, treated = 2))
  expect_identical(by_code$estimate, result$estimate)
})

test_that("dates and lists are left out with a warning", {
  dated <- transform(trial, visit = as.Date("2024-01-01") + 1:300)
  expect_warning(quick(dated), "'visit'")
  listed <- transform(trial, codes = I(as.list(age)))
  expect_warning(quick(listed), "'codes'")
})
