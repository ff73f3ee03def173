# What a fit says of itself.

#' The order in which parameters are listed. Others follow by name, and nuggets come last.
parameter_order <- c("variance", "range", "smoothness")

#' @param object tilegp
#' @return character: the coefficients' names, as R's models have them
coefficient_names <- function(object) {
  names <- as.character(object$result$coefficient_names)
  labels <- object$design$labels
  column <- sub("=.*", "", names) # a class follows the first =
  known <- column %in% names(labels)
  for (i in which(known)) {
    class <- sub("^[^=]*=?", "", names[i])
    of_codes <- attr(object$flags$raster[[column[i]]], "labels")
    names[i] <- paste0(labels[[column[i]]], if (class %in% names(of_codes)) of_codes[[class]] else class)
  }
  replace(names, names == "intercept" & !known, "(Intercept)")
}

#' @param object tilegp
#' @param type character(1)
#' @param ... ignored
#' @return named double
coef.tilegp <- function(object, type = c("mean", "covariance"), ...) {
  if (match.arg(type) == "mean") {
    values <- as.double(object$result$coefficients)
    return(stats::setNames(values, coefficient_names(object)[seq_along(values)]))
  }
  params <- vapply(object$result$params, as.double, 0)
  params[order(startsWith(names(params), "nugget"), match(names(params), parameter_order))]
}

#' @param object tilegp
#' @param ... ignored
#' @return matrix
vcov.tilegp <- function(object, ...) {
  if (...length() > 0 && "type" %in% ...names()) refuse("vcov is that of the mean's coefficients: summary has the parameters' standard errors")
  names <- names(coef(object))
  matrix(as.double(object$result[["coefficient_covariance"]]), length(names), length(names), dimnames = list(names, names))
}

#' @inheritParams vcov.tilegp
#' @return integer(1)
nobs.tilegp <- function(object, ...) object$result[["n"]]

#' @inheritParams vcov.tilegp
#' @return logLik
logLik.tilegp <- function(object, ...) {
  r <- object$result
  if (is.null(r[["loglik"]])) fail("this fit has no log-likelihood: ", toString(r$notes))
  free <- round(r$aic / 2 + r[["loglik"]], 6) # a local variance counts for a fraction
  structure(r[["loglik"]], df = free, nobs = nobs(object) - r$reml * length(r$coefficients), class = "logLik")
}

#' @inheritParams vcov.tilegp
#' @return summary.tilegp
summary.tilegp <- function(object, ...) {
  r <- object$result
  estimates <- coef(object)
  errors <- as.double(r$coefficient_stderr)
  z <- estimates / errors
  params <- coef(object, "covariance")
  status <- ifelse(names(params) %in% r$fixed, "fixed", ifelse(names(params) %in% r$at_bound, "at bound", ""))
  stderr <- unname(c(none = NA_real_, unlist(r[["stderr"]]))[names(params)])
  structure(list(
    call = object$call, result = r,
    coefficients = cbind(Estimate = estimates, `Std. Error` = errors, `z value` = z, `Pr(>|z|)` = 2 * stats::pnorm(-abs(z))),
    covariance = data.frame(Estimate = params, `Std. Error` = stderr, Status = status, check.names = FALSE)
  ), class = "summary.tilegp")
}

#' @param x tilegp or summary.tilegp
print_heading <- function(x) {
  r <- x$result
  call <- deparse(x$call, nlines = 6)
  cat("Call:", call, "", sep = "\n")
  cat(r[["n"]], " observations", if (r$dropped > 0) sprintf(" (%d dropped)", r$dropped), "; ", r$kernel, " kernel, ", r$distance,
    " distance", if (r$distance != "euclidean") " in km", ", ", r[["method"]], " method\n",
    sep = ""
  )
  if (!is.null(r$columns$transform)) cat("The model is of the", r$columns$transform, "of the response.\n")
  if (!is.null(r[["loglik"]])) cat(sprintf("%s %.3f, AIC %.3f\n", if (r$reml) "Restricted log-likelihood" else "Log-likelihood", r[["loglik"]], r$aic))
  if (!r$converged) cat("The fit did not converge.\n")
}

#' @param x tilegp
#' @param digits integer(1)
#' @param ... ignored
#' @return x, invisibly
print.tilegp <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(x)
  for (type in c("mean", "covariance")[c(length(coef(x)) > 0, TRUE)]) {
    cat(if (type == "mean") "\nCoefficients:\n" else "\nCovariance parameters:\n")
    print(vapply(coef(x, type), format, "", digits = digits), quote = FALSE)
  }
  invisible(x)
}

#' @param x summary.tilegp
#' @param digits integer(1)
#' @param ... passed to printCoefmat
#' @return x, invisibly
print.summary.tilegp <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(x)
  if (nrow(x$coefficients) > 0) {
    cat("\nCoefficients:\n")
    stats::printCoefmat(x$coefficients, digits = digits, ...)
  }
  cat("\nCovariance parameters:\n")
  shown <- x$covariance
  shown[1:2] <- lapply(shown[1:2], vapply, format, "", digits = digits)
  shown[nzchar(shown$Status), 2] <- shown$Status[nzchar(shown$Status)]
  print(shown[1:2])
  for (note in x$result$notes) cat("", strwrap(paste("Note:", note), exdent = 2), sep = "\n")
  invisible(x)
}
