# A formula as the command's columns. A plain term goes as it is, and a factor as a category.
# Terms on rasters become rasters. R's model.matrix expands the rest, such as interactions.

#' The flags that name further columns of the data, and those of them that every site needs.
site_flags <- c("variance_covariates", "range_covariates")
column_flags <- c(site_flags, "noise_sd")

#' @param labels character
#' @return character: names that a flag's list can hold
column_names <- function(labels) gsub('[,"=[:cntrl:]]', "_", gsub("`", "", labels))

#' @param formula formula with a response
#' @param frame data.frame
#' @param coords character
#' @param layers named list, from `as_layers`
#' @return list: the `design`, by which `covariate_columns` goes; the `values` and the `covariates`
#'   as named lists; the `rasters` of the terms; the `flags` of the mean; and the names of all `variables`
make_design <- function(formula, frame, coords, layers) {
  if (!inherits(formula, "formula") || length(formula) != 3) refuse("the formula needs a response, as in zinc ~ dist")
  candidates <- union(setdiff(names(frame), coords), names(layers)) # for a dot in the formula
  whole <- stats::terms(formula, data = data.frame(sapply(candidates, function(name) 0, simplify = FALSE), check.names = FALSE))
  if (!is.null(attr(whole, "offset"))) refuse("offsets are not supported: subtract it from the response")
  labels <- attr(whole, "term.labels")
  sampled <- vapply(labels, function(label) any(all.vars(str2lang(label)) %in% names(layers)), NA)
  if (any(sampled & attr(whole, "order") > 1)) refuse("an interaction cannot hold a raster: write a product of rasters as I(a * b)")
  intercept <- attr(whole, "intercept") == 1
  plain <- stats::reformulate(c("1", labels[!sampled]), formula[[2]], intercept, environment(formula))
  variables <- stats::model.frame(plain, frame, na.action = stats::na.pass, drop.unused.levels = TRUE)
  terms <- attr(variables, "terms")
  direct <- attr(terms, "order") == 1 & vapply(term_variables(terms, variables), goes_directly, NA, intercept)
  design <- list(terms = terms, direct = direct, levels = stats::.getXlevels(terms, variables))
  covariates <- expand_terms(design, variables)
  design$contrasts <- attr(covariates, "contrasts")
  rasters <- stats::setNames(lapply(labels[sampled], raster_term, layers, frame, environment(formula)), column_names(labels[sampled]))
  classes <- c(names(Filter(Negate(is.numeric), covariates)), names(Filter(function(one) isTRUE(attr(one, "classes")), rasters)))
  if (!intercept && length(classes) > 0) refuse("a raster of classes needs the intercept, which stands for its first class")
  own <- c(attr(covariates, "labels"), labels[sampled])
  design$labels <- stats::setNames(own, c(names(covariates), names(rasters)))
  in_order <- names(design$labels)[order(c(which(!sampled)[attr(covariates, "term")], which(sampled)))]
  flags <- list(covariates = in_order, categorical = classes, mean = if (!intercept) "zero")
  list(
    design = design, values = response_columns(variables), covariates = covariates, rasters = rasters,
    flags = Filter(length, flags), variables = all.vars(whole)
  )
}

#' @param terms terms
#' @param variables model frame
#' @return list: the first variable of each term
term_variables <- function(terms, variables) {
  lapply(seq_along(attr(terms, "term.labels")), function(term) variables[[which(attr(terms, "factors")[, term] > 0)[1]]])
}

#' The command takes the first class in sorted order as the baseline, so any other coding is left to R.
#' @param variable vector or matrix
#' @param intercept logical(1)
#' @return logical(1)
goes_directly <- function(variable, intercept) {
  if (!is.factor(variable)) {
    return(is.null(dim(variable)) && (is.numeric(variable) || is.character(variable) && intercept))
  }
  labels <- levels(variable)
  numbers <- suppressWarnings(as.double(labels))
  sorted <- !anyDuplicated(numbers, NA) && identical(order(if (anyNA(numbers)) labels else numbers, method = "radix"), seq_along(labels))
  intercept && sorted && !anyNA(labels) && !is.ordered(variable) && is.null(attr(variable, "contrasts"))
}

#' @param design list
#' @param variables model frame, with or without the response
#' @return named list of columns. Its attributes give each one's `term` and R's `labels`
expand_terms <- function(design, variables) {
  terms <- attr(variables, "terms")
  term <- which(design$direct)
  columns <- stats::setNames(term_variables(terms, variables)[term], attr(terms, "term.labels")[term])
  expanded <- NULL
  if (!all(design$direct)) {
    expanded <- stats::model.matrix(terms, variables, design$contrasts)
    taken <- which(attr(expanded, "assign") %in% which(!design$direct))
    rownames(expanded) <- NULL
    columns <- c(columns, stats::setNames(lapply(taken, function(j) expanded[, j]), colnames(expanded)[taken]))
    term <- c(term, attr(expanded, "assign")[taken])
  }
  labels <- as.character(names(columns))
  structure(columns, names = make.unique(column_names(labels)), labels = labels, term = term, contrasts = attr(expanded, "contrasts"))
}

#' @param design list, from `make_design`
#' @param frame data.frame of new sites
#' @return named list: their covariates
covariate_columns <- function(design, frame) {
  terms <- stats::delete.response(design$terms)
  variables <- tryCatch(
    stats::model.frame(terms, frame, na.action = stats::na.pass, xlev = design$levels),
    error = function(e) refuse("the sites do not suit the formula: ", conditionMessage(e))
  )
  expand_terms(design, variables)
}

#' @param variables model frame
#' @return named list: the value, or each of several
response_columns <- function(variables) {
  response <- variables[[1]]
  if (!is.numeric(response)) refuse("the response ", names(variables)[1], " must be numeric")
  if (NCOL(response) == 1) {
    return(stats::setNames(list(as.double(response)), column_names(names(variables)[1])))
  }
  if (sum(nzchar(colnames(response))) < ncol(response)) refuse("name each variable of the response, as in cbind(a = log(zinc), b = lead)")
  stats::setNames(lapply(seq_len(ncol(response)), function(j) response[, j]), column_names(colnames(response)))
}

#' @param label character(1): a term, such as dist, sqrt(dist) or factor(soil)
#' @param layers named list, from `as_layers`
#' @param frame data.frame: the data
#' @param enclosure environment: the formula's
#' @return tilegp_raster or a file, with the attributes `classes` and, of a factor, the `labels` of its codes
raster_term <- function(label, layers, frame, enclosure) {
  term <- str2lang(label)
  classes <- is.call(term) && length(term) == 2 && deparse(term[[1]])[1] %in% c("factor", "as.factor")
  if (classes) term <- term[[2]]
  used <- layers[intersect(all.vars(term), names(layers))]
  if (any(setdiff(all.vars(term), names(used)) %in% names(frame))) refuse(label, " mixes rasters with columns of the data")
  layer <- used[[1]]
  if (is.call(term)) {
    need_package("terra", paste("the term", label))
    used <- lapply(used, function(one) if (is.character(one)) terra::rast(one) else one)
    cannot <- function(e) refuse("terra cannot compute ", label, ": ", conditionMessage(e))
    layer <- tryCatch(eval(term, c(used, I = identity), enclosure), error = cannot)
    if (!inherits(layer, "SpatRaster")) refuse(label, " is not a raster")
  }
  if (is.character(layer)) {
    return(structure(layer, classes = classes))
  }
  categories <- if (any(terra::is.factor(layer))) terra::levels(layer)[[1]]
  labels <- if (!is.null(categories)) stats::setNames(as.character(categories[[2]]), categories[[1]])
  structure(copy_raster(layer), classes = classes || !is.null(labels), labels = labels)
}
