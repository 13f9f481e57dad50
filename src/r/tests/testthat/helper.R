trial <- local({
  set.seed(1)
  age <- rnorm(300, 60, 10)
  stage <- sample(3, 300, replace = TRUE)
  drug <- rbinom(300, 1, plogis((age - 60) / 20))
  change <- 0.8 * drug + age / 10 + (stage == 2) + rnorm(300)
  data.frame(age, stage, drug, change)
})

quick <- function(data, ...) {
  poisonaudit::audit(
    data, "drug", "change", analyses = "exact", progress = FALSE, ...
  )
}

# The result of `poisonaudit audit`: from the installed .NET tool if CI names
# one, or else from the engine.
command_line <- function(...) {
  engine <- system.file("engine", "poisonaudit", package = "poisonaudit")
  program <- Sys.getenv("INSTALLED_POISONAUDIT", engine)
  output <- system2(
    program, shQuote(c("audit", ..., "--json")),
    stdout = TRUE, stderr = FALSE
  )
  findings(jsonlite::fromJSON(paste(output, collapse = "")))
}

# All of a result but the name and digest of its file.
findings <- function(result) {
  result$data_sha256 <- NULL
  result$spec$data$file <- NULL
  result
}
