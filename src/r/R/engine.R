# Runs the engine to its end. `fit` writes the learner's output for a seed: in
# this process, or with `fork` in a copy of it.
run_engine <- function(arguments, folder, fit, fork, progress) {
  engine <- start_engine(arguments, folder)
  on.exit(stop_engine(engine))
  status <- character()
  while (length(status) == 0) {
    Sys.sleep(0.005)
    status <- readLines(engine$status)
    take_messages(engine, progress)
    for (request in strsplit(readLines(engine$requests), " ", fixed = TRUE)) {
      start_fit(engine, fit, fork, request[[1]], as.double(request[[2]]))
    }
    collect_forks(engine)
  }
  check_status(as.integer(status), engine$lines)
}

# A pipe goes one way only, so what the engine prints comes back through files.
start_engine <- function(arguments, folder) {
  program <- Sys.getenv("POISONAUDIT_ENGINE")
  if (!nzchar(program)) {
    home <- system.file(package = "poisonaudit")
    program <- file.path(home, "engine", "poisonaudit")
  }
  engine <- list2env(list(forks = list(), lines = character()))
  paths <- file.path(folder, c("requests", "messages", "status"))
  for (path in paths) {
    file.create(path)
    engine[[basename(path)]] <- file(path, "r", blocking = FALSE)
  }
  words <- paste(shQuote(c(program, arguments)), collapse = " ")
  to <- shQuote(paths)
  line <- paste(words, ">>", to[[1]], "2>>", to[[2]], "; echo $? >>", to[[3]])
  engine$input <- pipe(line, "w")
  engine
}

take_messages <- function(engine, progress) {
  said <- readLines(engine$messages, encoding = "UTF-8")
  engine$lines <- c(engine$lines, said)
  for (line in said[progress & !startsWith(said, "error: ")]) {
    message(line)
  }
}

start_fit <- function(engine, fit, fork, seed, seconds) {
  if (fork) {
    engine$forks[[seed]] <- parallel::mcparallel(attempt(fit, seed), seed)
  } else {
    answer(engine, seed, attempt(fit, seed, seconds))
  }
}

collect_forks <- function(engine) {
  if (length(engine$forks) > 0) {
    finished <- parallel::mccollect(engine$forks, wait = FALSE)
    engine$forks[names(finished)] <- NULL
    for (seed in names(finished)) {
      answer(engine, seed, finished[[seed]])
    }
  }
}

# "done", "late", or the learner's error. The engine has the same time limit,
# and says what to do about it.
attempt <- function(fit, seed, seconds = Inf) {
  started <- Sys.time()
  on.exit(setTimeLimit())
  tryCatch(
    {
      setTimeLimit(elapsed = seconds + 1, transient = TRUE)
      fit(as.integer(seed))
      "done"
    },
    error = function(error) {
      taken <- difftime(Sys.time(), started, units = "secs")
      if (taken > seconds) "late" else error
    }
  )
}

answer <- function(engine, seed, outcome) {
  if (identical(outcome, "done")) {
    send(engine, seed)
  } else if (!identical(outcome, "late")) {
    why <- if (inherits(outcome, "error")) {
      conditionMessage(outcome)
    } else {
      "its process ended without a result."
    }
    refuse(sprintf("The learner failed with seed %s: %s", seed, why))
  }
}

# The engine may have ended already. Its own message then says why.
send <- function(engine, line) {
  try(cat(line, "\n", sep = "", file = engine$input), silent = TRUE)
  try(flush(engine$input), silent = TRUE)
}

# At an empty line the engine stops, and ends any learner that it started.
stop_engine <- function(engine) {
  for (job in engine$forks) {
    tools::pskill(job$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(job))
  }
  send(engine, "")
  for (name in c("input", "requests", "messages", "status")) {
    close(engine[[name]])
  }
}

check_status <- function(status, lines) {
  problems <- sub("^error: ", "", lines[startsWith(lines, "error: ")])
  shown <- if (length(problems) > 0) problems else utils::tail(lines, 10)
  text <- paste(shown, collapse = "\n")
  if (identical(status, 0L)) {
    invisible()
  } else if (identical(status, 2L)) {
    refuse(text)
  } else if (grepl("instruction set", text, fixed = TRUE)) {
    fail(paste(
      "This processor is too old for the native engine, which needs AVX2.",
      "Install PoisonAudit's .NET tool, which runs on any, and set the",
      "environment variable POISONAUDIT_ENGINE to its path."
    ))
  } else {
    fail(paste0("The engine ended with status ", status, ". ", text))
  }
}

fail <- function(text) {
  stop(errorCondition(text, class = "poisonaudit_engine_error"))
}
