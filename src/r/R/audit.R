audit <- function(data, treatment = NULL, outcome = NULL, covariates = NULL,
                  ..., spec = NULL, learner = NULL, learner_fits = NULL,
                  learner_jobs = NULL, learner_timeout = NULL,
                  progress = TRUE) {
  if (!is.data.frame(data)) {
    refuse("The data must be a data frame.")
  }
  options <- list(
    treatment = treatment, outcome = outcome, covariates = covariates, ...
  )
  if (!all(nzchar(names(options)))) {
    refuse("Name each key of the spec, as in weight_cap = 10.")
  }
  flags <- c(
    spec = if (!is.null(spec)) path.expand(spec),
    "learner-fits" = plain(learner_fits),
    "learner-jobs" = plain(learner_jobs),
    "learner-timeout" = plain(learner_timeout),
    learner_flag(learner)
  )

  folder <- tempfile("poisonaudit-")
  dir.create(folder, mode = "0700")
  on.exit(unlink(folder, recursive = TRUE))
  write_frame(data, file.path(folder, "data"))
  given <- plain(Filter(Negate(is.null), options))
  write_json(given, file.path(folder, "options.json"))
  run_engine(
    c("frame", folder, sprintf("--%s=%s", names(flags), flags)),
    folder,
    fit = function(seed) fit_learner(learner, data, folder, seed),
    fork = isTRUE(learner_jobs > 1),
    progress = progress
  )

  result <- load_result(folder, data)
  for (text in result$warnings) {
    caution(text)
  }
  result
}

learner_flag <- function(learner) {
  if (is.null(learner)) {
    NULL
  } else if (is.function(learner)) {
    c("caller-learns" = "own")
  } else if (is.character(learner) && length(learner) == 1) {
    c(learner = learner)
  } else {
    refuse("learner: give a function of (data, seed), or a command.")
  }
}

fit_learner <- function(learner, sample, folder, seed) {
  input <- read_frame(file.path(folder, paste0(seed, "-input")), sample)
  output <- with_seed(seed, learner(input, seed))
  if (!is.list(output) && !is.matrix(output)) {
    stop("it must return a data frame of propensity, control and treated.")
  }
  output <- as.data.frame(output)
  write_frame(output, file.path(folder, paste0(seed, "-output")))
}

# Leaves the session's random numbers as they were.
with_seed <- function(seed, code) {
  before <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(
    if (is.null(before)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      list2env(list(.Random.seed = before), globalenv())
    }
  )
  set.seed(seed)
  code
}

# An argument as lists and text, with every digit. The engine judges its value.
plain <- function(value) {
  if (is.null(value)) {
    NULL
  } else if (is.list(value) && length(value) == 0) {
    structure(list(), names = character())
  } else if (is.list(value) || length(value) != 1 || !is.null(names(value))) {
    lapply(value, plain)
  } else if (is.numeric(value)) {
    short <- sprintf("%.15g", value)
    if (isTRUE(as.double(short) == value)) short else sprintf("%.17g", value)
  } else {
    as_utf8(paste(value))
  }
}

refuse <- function(text) {
  stop(errorCondition(text, class = "poisonaudit_input_error"))
}

caution <- function(text) {
  warning(warningCondition(text, class = "poisonaudit_warning"))
}
