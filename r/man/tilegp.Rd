\name{tilegp}
\alias{tilegp}
\alias{tilegp-package}
\title{Fit a Gaussian Process to Spatial Data}
\description{
Estimates a covariance model and a linear mean by running \command{tilegp fit}.
}
\usage{
tilegp(formula, data, coords = NULL, raster = NULL, crs = NULL, ...)
}
\arguments{
\item{formula}{formula: the response and the terms of the mean, as for \code{\link{lm}} but without offsets.
  Factors and text are categories. \code{cbind(a, b)} is a model of several variables.}
\item{data}{data.frame, \code{sf} or \code{SpatVector} of points, or \code{SpatRaster}: the observations.
  Rows with a missing value are dropped and counted.}
\item{coords}{character or one-sided formula: up to three columns, of which one may be a \code{Date} or \code{POSIXct}.
  By default they are x and y, lon and lat, or the like. Points and cells have their own two, named
  \code{x} and \code{y} or in degrees \code{lon} and \code{lat}, and one name here adds a third.}
\item{raster}{\code{SpatRaster}, or named list of single layers and file names: variables of the formula that are sampled
  at the data and at any new sites. A term may transform them, as \code{sqrt(dist)} and \code{factor(soil)} do.
  The fit keeps a copy of a layer, and only the name of a file.}
\item{crs}{character(1), numeric(1) or \code{sf}'s \code{crs}: the coordinate reference system of a data frame.}
\item{\dots}{The command's flags, by name: see below.}
}
\section{Flags}{
Every flag of the command is an argument, with underscores for hyphens. \code{tilegp fit --help} lists them.
\tabular{ll}{
\code{--method vecchia} \tab \code{method = "vecchia"} \cr
\code{--reml} \tab \code{reml = TRUE} \cr
\code{--fix smoothness=0.5} \tab \code{fix = c(smoothness = 0.5)} \cr
\code{--bounds range=0.01:5} \tab \code{bounds = list(range = c(0.01, 5))} \cr
\code{--noise-sd error} \tab \code{noise_sd = "error"} \cr
\code{--nats URL --token-file FILE} \tab \code{nats = url, token_file = file}
}
Beside them:
\describe{
\item{\code{progress}}{logical(1), or a function of a text and the share that is done, which may be \code{NULL}.
  By default progress is shown as messages, after the first second.}
\item{\code{token}, \code{user}, \code{password}}{character(1): a cluster's credentials. They reach the command
  through its environment, and the fit does not keep them.}
}
}
\section{Conditions}{
Errors have the class \code{tilegp_error}, and those of wrong input also \code{tilegp_input_error}.
Warnings have the class \code{tilegp_warning}. A fit that does not converge is returned with a
\code{tilegp_convergence_warning}. An interrupt stops the command and removes its temporary files.
}
\value{
A list of class \code{tilegp}, which holds a copy of the data and survives \code{\link{saveRDS}}.
Its element \code{result} is all that the command printed.
}
\seealso{
\code{\link{summary.tilegp}}, \code{\link{predict.tilegp}}, \code{\link{plot.tilegp}}, \code{\link{tilegp_run}}
}
\examples{
if (nzchar(tilegp_binary(required = FALSE))) {
  field <- tilegp_simulate(c(variance = 1, range = 0.1, smoothness = 0.5, nugget = 0.1), n = 400, seed = 1)
  fit <- tilegp(z ~ x, field, fix = c(smoothness = 0.5))
  print(summary(fit))
  plot(fit)
  print(predict(fit, data.frame(x = 0.5, y = c(0.2, 0.8))))
}
}
