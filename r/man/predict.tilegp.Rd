\name{predict.tilegp}
\alias{predict.tilegp}
\alias{simulate.tilegp}
\alias{tilegp_simulate}
\title{Krige and Simulate}
\description{
Universal kriging by \command{tilegp predict}, and draws of the field by \command{tilegp simulate}.
}
\usage{
\method{predict}{tilegp}(object, newdata = NULL, ...)
\method{simulate}{tilegp}(object, nsim = 1, seed = NULL, newdata = NULL, conditional = TRUE, ...)
tilegp_simulate(params, ..., newdata = NULL, coords = NULL, seed = NULL)
}
\arguments{
\item{object}{\code{tilegp}: a fit.}
\item{newdata}{data.frame, \code{sf}, \code{sfc} or \code{SpatVector} of points, \code{SpatRaster}, or character(1) for a file:
  the sites, with the formula's variables that no raster of the fit supplies. Points and cells may be in another
  coordinate reference system than the data. By default the sites are the data's, unless a flag such as
  \code{grid = 500}, \code{folds = 10} or \code{n = 1000} gives others.}
\item{nsim}{integer(1): the number of draws.}
\item{seed}{integer(1): the command's seed. By default it comes from R's generator, so that \code{\link{set.seed}} counts.}
\item{conditional}{logical(1): whether the draws are given the data. Other draws have a mean of zero.}
\item{params}{named numeric: the covariance's parameters.}
\item{coords}{character or one-sided formula: as for \code{\link{tilegp}}.}
\item{\dots}{The command's flags, as for \code{\link{tilegp}}: \code{quantiles}, \code{exceed}, \code{support},
  \code{max_distance}, \code{latent} and so on. \code{mask} may be a file, a \code{SpatRaster}, or polygons of \pkg{sf} or \pkg{terra}.
  With three coordinates, \code{levels} gives a \code{SpatRaster} its depths or dates.
  Flags for a cluster are not taken from the fit.}
}
\value{
An object of the kind of \code{newdata}, with a row or a cell for each of its own; a \code{SpatRaster} for any other grid;
or else a data frame. A site that lacks a covariate gets \code{NA}, and so does a cell that is empty in every layer.

\code{predict} gives \code{mean}, \code{sd} and what else the flags ask for. \code{sd} is that of a new observation,
unless \code{latent = TRUE}. If a table of sites has the response, the attribute \code{scores} compares the two.
\code{simulate} gives \code{sim_1}, \code{sim_2} and so on. \code{tilegp_simulate}, and a model of several variables,
keep the command's names, such as \code{z}.

With the flag \code{output}, the command writes that file, and its summary is returned invisibly.
}
\examples{
if (nzchar(tilegp_binary(required = FALSE))) {
  field <- tilegp_simulate(c(variance = 1, range = 0.1, smoothness = 0.5, nugget = 0.1), n = 400, seed = 1)
  fit <- tilegp(z ~ 1, field, fix = c(smoothness = 0.5))
  sites <- data.frame(x = 0.5, y = c(0.2, 0.8))
  print(predict(fit, sites, quantiles = c(0.05, 0.95)))
  print(simulate(fit, nsim = 3, newdata = sites))
  print(attr(predict(fit, folds = 5), "scores")$rmse)
}
}
