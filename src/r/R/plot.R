plotted <- data.frame(
  analysis = c("exact", "refit", "search", "certificate"),
  label = c(
    "Worst case, models held fixed", "One-shot attack, refitted",
    "Search, refitted", "Certificate, a bound"
  ),
  colour = c("#0072B2", "#E69F00", "#D55E00", "#009E73"),
  line = c("dotted", "dotdash", "solid", "dashed")
)

plot.poisonaudit <- function(x, xlim = NULL, ylim = NULL, xlab = "Records",
                             ylab = "Estimate", ...) {
  curves <- x$curves[order(x$curves$records), ]
  drawn <- curves$series == "budget" & curves$analysis %in% plotted$analysis
  points <- curves[drawn, ]
  threshold <- x$json$spec$audit$threshold

  # A loose bound may be astronomical, so it does not set the scale.
  attained <- points$estimate[points$analysis != "certificate"]
  graphics::plot(
    c(0, max(0, points$records), rep(0, length(attained))),
    c(x$estimate, threshold, attained),
    type = "n", xlim = xlim, ylim = ylim, xlab = xlab, ylab = ylab, ...
  )
  graphics::abline(h = threshold)
  for (side in split(points, paste(points$analysis, points$direction))) {
    style <- plotted[plotted$analysis == side$analysis[[1]], ]
    graphics::lines(
      c(0, side$records), c(x$estimate, side$estimate),
      type = "o", pch = 20, col = style$colour, lty = style$line
    )
  }
  shown <- plotted[plotted$analysis %in% points$analysis, ]
  graphics::legend(
    "bottomleft", c(shown$label, "Threshold"),
    col = c(shown$colour, "black"), lty = c(shown$line, "solid"),
    bg = "white", cex = 0.8
  )
  invisible(points)
}
