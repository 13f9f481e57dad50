\name{report}
\alias{report}
\alias{print.poisonaudit}
\alias{summary.poisonaudit}
\alias{plot.poisonaudit}
\title{Show or save an audit}
\description{
\code{print} gives the verdict and its tables, \code{summary} the main figures
as data frames, and \code{plot} the estimate against the number of records.
\code{report} saves one HTML file that needs no other. Jupyter, and
\pkg{knitr} when it writes HTML, show that report in place of the text.
}
\usage{
report(result, path)
\method{print}{poisonaudit}(x, ...)
\method{summary}{poisonaudit}(object, ...)
\method{plot}{poisonaudit}(x, xlim = NULL, ylim = NULL, xlab = "Records",
     ylab = "Estimate", ...)
}
\arguments{
\item{result, x, object}{What \code{\link{audit}} returned.}
\item{path}{The file to write.}
\item{xlim, ylim, xlab, ylab}{As for \code{\link[graphics]{plot.default}}.}
\item{\dots}{For \code{plot}, more graphical parameters. Otherwise unused.}
}
\value{
\code{summary} returns a list of data frames. Invisibly, \code{report} returns
the path, \code{print} its argument, and \code{plot} the points that it drew.
}
