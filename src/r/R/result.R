# What an audit found, as the engine wrote it.

load_result <- function(folder, sample) {
  path <- function(name) file.path(folder, name)
  whole <- jsonlite::read_json(path("result.json"), simplifyVector = TRUE)
  summary <- jsonlite::read_json(path("summary.json"))
  page <- path("report.html")
  structure(
    list(
      estimate = as.double(whole$estimate),
      standard_error = as.double(whole$standard_error),
      interval = as.double(whole$interval),
      certified = count_or_na(summary$certified),
      found = count_or_na(summary$found),
      budgets = budget_table(whole$directions),
      curves = utils::read.csv(path("curves.csv")),
      selected = read_frame(path("selected"), sample),
      learner = learner_result(whole[["learner"]], path("edited"), sample),
      warnings = as.character(whole$warnings),
      json = whole
    ),
    text = summary$text,
    html = as_utf8(readChar(page, file.size(page), useBytes = TRUE)),
    class = "poisonaudit"
  )
}

count_or_na <- function(count) {
  if (is.null(count)) NA_integer_ else count
}

budget_table <- function(directions) {
  tables <- lapply(names(directions), function(name) {
    cbind(direction = name, directions[[name]]$budgets)
  })
  jsonlite::rbind_pages(tables)
}

learner_result <- function(learner, stem, sample) {
  if (is.null(learner)) {
    return(NULL)
  }
  list(
    estimate = learner$clean$mean,
    found = count_or_na(learner$found),
    crossed = learner$poisoned$crossed,
    seeds = nrow(learner$poisoned$runs),
    fits = learner$fits,
    records = read_frame(stem, sample),
    clean = learner$clean$runs,
    poisoned = learner$poisoned$runs
  )
}

print.poisonaudit <- function(x, ...) {
  cat(attr(x, "text"))
  invisible(x)
}

summary.poisonaudit <- function(object, ...) {
  figures <- data.frame(
    rows = object$json$rows,
    estimate = object$estimate,
    standard_error = object$standard_error,
    certified = object$certified,
    found = object$found
  )
  learner <- object$learner[c("estimate", "found", "crossed", "seeds", "fits")]
  parts <- list(audit = figures, budgets = object$budgets)
  parts$learner <- if (!is.null(learner)) as.data.frame(learner)
  structure(parts, class = "summary.poisonaudit")
}

print.summary.poisonaudit <- function(x, digits = 4, ...) {
  for (name in names(x)) {
    cat(name, ":\n", sep = "")
    print(x[[name]], digits = digits, row.names = FALSE, ...)
  }
  invisible(x)
}

report <- function(result, path) {
  if (!inherits(result, "poisonaudit")) {
    refuse("report() takes the result of audit().")
  }
  writeBin(charToRaw(attr(result, "html")), path)
  invisible(path)
}

# In a frame, so that the report's styles and a notebook's stay apart.
framed_report <- function(obj, ...) {
  page <- gsub("&", "&amp;", attr(obj, "html"), fixed = TRUE)
  paste0(
    "<iframe sandbox title=\"Audit report\" ",
    "style=\"width: 100%; height: 40em; border: 0\" srcdoc=\"",
    gsub("\"", "&quot;", page, fixed = TRUE), "\"></iframe>"
  )
}

knit_report <- function(x, ...) {
  if (!knitr::is_html_output(excludes = c("markdown", "gfm", "epub"))) {
    return(print(x))
  }
  line <- gsub("\n", "&#10;", framed_report(x), fixed = TRUE)
  knitr::asis_output(paste0("\n```{=html}\n", line, "\n```\n"))
}
