# The empirical variogram, and its picture.

#' @param object formula or tilegp
#' @param data data.frame, sf, SpatVector or SpatRaster: for a formula
#' @param ... flags
#' @return tilegp_variogram
tilegp_variogram <- function(object, data, ...) {
  if (inherits(object, "formula")) {
    observed <- observe(object, data, as_flags(...))
    return(as_variogram(run_command("variogram", observed$data, observed$flags)$printed))
  }
  check_fit(object)
  if (!missing(data)) refuse("a fit has its own data")
  as_variogram(tilegp_run("variogram", object, ...))
}

#' @param printed list: the command's result
#' @return tilegp_variogram
as_variogram <- function(printed) {
  stacked <- function(azimuths, tables) do.call(rbind, Map(function(a, table) if (length(table) > 0) cbind(table, azimuth = a), azimuths, tables))
  bins <- if (is.null(printed[["directions"]])) printed[["bins"]] else stacked(printed$directions$azimuth, printed$directions$bins)
  curves <- printed[["curves"]]
  if (!is.null(curves)) curves <- stacked(curves$azimuth, Map(data.frame, distance = curves$distance, semivariance = curves$semivariance))
  structure(bins, curves = curves, metric = printed[["distance"]], scale = printed[["scale"]], class = c("tilegp_variogram", "data.frame"))
}

#' @param x tilegp_variogram
#' @param ... graphical parameters
#' @return x, invisibly
plot.tilegp_variogram <- function(x, ...) {
  curves <- attr(x, "curves")
  azimuths <- unique(x$azimuth)
  colour <- function(azimuth) if (is.null(azimuths)) 1 else match(azimuth, azimuths)
  settings <- list(
    xlim = c(0, max(x$distance, curves$distance)), ylim = c(0, max(x$semivariance, curves$semivariance)), pch = 19, col = colour(x$azimuth),
    xlab = if (identical(attr(x, "metric"), "euclidean")) "distance" else "distance (km)",
    ylab = paste(c("semivariance", attr(x, "scale")), collapse = " of the ")
  )
  do.call(graphics::plot, c(list(x$distance, x$semivariance), with_defaults(list(...), settings)))
  for (azimuth in unique(curves$azimuth)) graphics::lines(curves[curves$azimuth == azimuth, 1:2], col = colour(azimuth))
  if (!is.null(azimuths)) graphics::legend("bottomright", paste0(azimuths, "\u00b0"), col = seq_along(azimuths), pch = 19, bty = "n")
  invisible(x)
}

#' @param x tilegp
#' @param bins,cutoff,directions NULL or numeric: the variogram's flags
#' @param ... graphical parameters
#' @return tilegp_variogram, invisibly; for several variables, that of the last
plot.tilegp <- function(x, bins = NULL, cutoff = NULL, directions = NULL, ...) {
  flags <- as_flags(bins = bins, cutoff = cutoff, directions = directions)
  fitted <- tryCatch(run_command("variogram", x$data, with_fit(flags, x)), tilegp_input_error = function(e) NULL)
  if (!is.null(fitted)) {
    return(plot(as_variogram(fitted$printed), ...))
  }
  kept <- c("coords", "covariates", "categorical", "mean", "distance", "crs", "missing", reading_flags)
  flags <- c(flags, x$flags[intersect(kept, names(x$flags))], transform = x$result$columns$transform)
  flags$raster <- flags$raster[names(flags$raster) %in% flags$covariates]
  for (value in x$flags$value) {
    variogram <- as_variogram(run_command("variogram", x$data, c(flags, value = value))$printed)
    do.call(plot, c(list(variogram), with_defaults(list(...), list(main = value))))
  }
  message("This model has no single variogram, so only the data's is drawn.")
  invisible(variogram)
}
