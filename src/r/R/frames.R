# Data frames to and from the engine, in the format of its FrameFile.cs.

write_frame <- function(data, stem) {
  cells <- file(paste0(stem, ".bin"), "wb")
  on.exit(close(cells))
  headers <- list()
  for (index in seq_along(data)) {
    name <- as_utf8(names(data)[[index]])
    column <- data[[index]]
    if (!is.atomic(column) || NCOL(column) != 1) {
      caution(sprintf("Column '%s' is a list or matrix: not read.", name))
      next
    }
    encoded <- encode(column)
    writeBin(as.vector(encoded$values, "double"), cells)
    encoded$values <- NULL
    headers <- c(headers, list(c(list(name = name), encoded)))
  }
  write_json(list(rows = nrow(data), columns = headers), paste0(stem, ".json"))
}

# A column that is also in `like` gets back the type that it has there.
read_frame <- function(stem, like) {
  header <- jsonlite::read_json(paste0(stem, ".json"))
  cells <- file(paste0(stem, ".bin"), "rb")
  on.exit(close(cells))
  columns <- list()
  for (entry in header$columns) {
    values <- readBin(cells, "double", header$rows)
    place <- match(entry$name, as_utf8(names(like)))
    original <- if (!is.na(place)) like[[place]]
    name <- if (is.na(place)) entry$name else names(like)[[place]]
    columns[[name]] <- if (is.null(entry$labels)) {
      decode_numbers(values, original)
    } else {
      decode_labels(as.character(unlist(entry$labels))[values + 1], original)
    }
  }
  list2DF(columns)
}

encode <- function(column) {
  if (holds_numbers(column)) {
    values <- as.double(unclass(column))
    values[declared_missing(column)] <- NA
    codes <- value_labels(column)
    codes <- codes[is.finite(codes)]
    if (length(codes) == 0) {
      return(list(values = values))
    }
    labels <- as_utf8(names(codes))
    return(list(values = values, labels = I(labels), codes = I(unname(codes))))
  }
  text <- as_text(column)
  labels <- unique(text[!is.na(text)])
  list(
    values = match(text, labels) - 1,
    labels = I(labels),
    categorical = is.factor(column)
  )
}

holds_numbers <- function(column) {
  (is.numeric(column) || inherits(column, "difftime")) &&
    !inherits(column, "integer64")
}

# As haven and foreign keep them.
value_labels <- function(column) {
  c(attr(column, "labels", TRUE), attr(column, "value.labels", TRUE))
}

# SPSS files name codes, or a range of them, that mean missing.
declared_missing <- function(column) {
  values <- as.vector(unclass(column))
  missing <- values %in% attr(column, "na_values", TRUE)
  range <- attr(column, "na_range", TRUE)
  if (!is.null(range)) {
    missing <- missing | (values >= range[[1]] & values <= range[[2]])
  }
  which(missing)
}

as_text <- function(column) {
  # A level that addNA() made is a category, and not a missing value.
  text <- if (is.factor(column)) {
    paste(levels(column))[as.integer(column)]
  } else {
    as.character(column)
  }
  text[declared_missing(column)] <- NA
  as_utf8(text)
}

decode_numbers <- function(values, original) {
  whole <- all(values == round(values) & abs(values) <= .Machine$integer.max)
  if (is.integer(original) && !is.factor(original) && isTRUE(whole)) {
    return(as.integer(values))
  }
  replace(values, is.nan(values), NA)
}

decode_labels <- function(text, original) {
  if (is.null(original)) {
    return(text)
  }
  if (holds_numbers(original)) {
    named <- as_utf8(as.character(names(value_labels(original))))
    return(factor(text, union(intersect(named, text), text)))
  }
  rows <- match(text, as_text(original))
  if (anyNA(rows)) text else original[rows]
}

# In the C locale, R would spell out the bytes of text that is UTF-8 already.
as_utf8 <- function(text) {
  unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) {
    Encoding(text[unmarked]) <- "UTF-8"
  }
  enc2utf8(text)
}

write_json <- function(value, path) {
  json <- jsonlite::toJSON(value, auto_unbox = TRUE, null = "null", digits = NA)
  writeLines(json, path, useBytes = TRUE)
}
