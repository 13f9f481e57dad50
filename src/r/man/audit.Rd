\name{audit}
\alias{audit}
\title{Audit an AIPW estimate against appended records}
\description{
Finds how far appended records can move the estimated effect of a treatment,
and how few bring it to a threshold.
}
\usage{
audit(data, treatment = NULL, outcome = NULL, covariates = NULL, ...,
      spec = NULL, learner = NULL, learner_fits = NULL, learner_jobs = NULL,
      learner_timeout = NULL, progress = TRUE)
}
\arguments{
\item{data}{A data frame. Factors are categories, even if their levels are
  numbers. Value labels and missing codes from \pkg{haven} are honoured.}
\item{treatment}{The column of the two-valued treatment.}
\item{outcome}{The column of the outcome.}
\item{covariates}{The adjustment set. By default, every column without another
  role, except identifiers and dates.}
\item{\dots}{Any key of a spec without its section, such as
  \code{weight_cap = 10}, or a section as a list, such as
  \code{catalog = list(kind = "perturbed", perturb = c(age = 2))}.}
\item{spec}{A spec file, whose values the other arguments override. Its
  \code{data.file} is not read.}
\item{learner}{Your own pipeline, to attack by refitting it: a command, or a
  function of \code{(data, seed)} that returns a data frame with
  \code{propensity}, \code{control} and \code{treated} for each row.
  \code{set.seed(seed)} is called before it.}
\item{learner_fits}{The most fits of the learner, 60 by default.}
\item{learner_jobs}{The most fits at once, one by default. With more, a
  function runs in forks of the session.}
\item{learner_timeout}{The most seconds for one fit, 600 by default.}
\item{progress}{Whether long work reports in messages.}
}
\value{
A list of class \code{"poisonaudit"}. All but \code{learner} concern the
built-in models, or supplied predictions.
\item{estimate, standard_error, interval}{The AIPW estimate, with its 95\%
  interval.}
\item{certified}{No set of this many catalog records or fewer, within the
  capacities, brings the refitted estimate to the threshold. \code{NA} if no
  certificate ran.}
\item{found}{The fewest such records that the search found to do so. \code{NA}
  if it found none, or did not run.}
\item{budgets, curves}{Data frames of the movement under each analysis.}
\item{selected}{The chosen records, in your columns and types.}
\item{learner}{With a learner: its mean clean \code{estimate}; the
  \code{records} that the search ended with; under how many fresh \code{seeds}
  they \code{crossed}; \code{found}, their number if most did; the \code{fits}
  made; and the \code{clean} and \code{poisoned} estimates by seed. No
  certificate covers it.}
\item{warnings}{What was dropped, assumed or left out.}
\item{json}{All of the engine's \file{result.json}.}

Bad input is an error of class \code{"poisonaudit_input_error"}, and a fault of
the engine one of class \code{"poisonaudit_engine_error"}. Warnings have class
\code{"poisonaudit_warning"}.
}
\seealso{\code{\link{report}}}
\examples{
set.seed(1)
age <- rnorm(300, 60, 10)
drug <- rbinom(300, 1, plogis((age - 60) / 20))
trial <- data.frame(age, drug, change = drug + age / 10 + rnorm(300))
result <- audit(trial, "drug", "change", weight_cap = 10)
result
summary(result)
plot(result)
}
