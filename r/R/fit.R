#' A fit file keeps none of these flags, or of a raster in memory only a name.
reading_flags <- c("raster", "bbox", "sample")

#' @param formula formula
#' @param data data.frame, sf, SpatVector or SpatRaster
#' @param flags named list, from `as_flags`
#' @return list: the `data` as a named list of columns, all `flags`, and the `design`
observe <- function(formula, data, flags) {
  if (any(c("value", "covariates") %in% names(flags))) refuse("the formula gives the value and the covariates")
  located <- locate(as_sites(data), flags[["coords"]])
  if (inherits(data, "SpatRaster")) located$frame <- located$frame[filled_cells(data), , drop = FALSE]
  layers <- as_layers(flags[["raster"]])
  made <- make_design(formula, located$frame, located$coords, layers)
  further <- columns_named(flags, column_flags)
  sampled <- intersect(further, names(layers))
  require_columns(located$frame, setdiff(further, sampled))
  if (any(names(made$values) %in% located$coords)) refuse("the response cannot be a coordinate")
  columns <- c(located$frame[located$coords], made$values, made$covariates, located$frame[setdiff(further, sampled)])

  flags$coords <- located$coords
  flags$value <- names(made$values)
  flags$raster <- with_defaults(made$rasters, lapply(layers[sampled], plain_layer))
  flags$categorical <- unique(c(flags[["categorical"]], made$flags$categorical))
  flags$crs <- c(spell_crs(flags[["crs"]]), located$crs)[1]
  if (length(layers) > 0 && length(flags[["raster"]]) == 0) caution("raster has no effect, since the formula names none of ", toString(names(layers)))
  made$design$needs <- intersect(all.vars(stats::delete.response(made$design$terms)), names(located$frame))
  made$design$layers <- lapply(layers[names(layers) %in% c(made$variables, sampled)], fingerprint)
  list(data = columns[!duplicated(names(columns))], flags = with_defaults(flags, made$flags), design = made$design)
}

#' @param formula formula
#' @param data data.frame, sf, SpatVector or SpatRaster
#' @param coords NULL, character or formula
#' @param raster NULL, SpatRaster or named list
#' @param crs NULL, character(1), numeric(1) or crs
#' @param ... flags
#' @return tilegp
tilegp <- function(formula, data, coords = NULL, raster = NULL, crs = NULL, ...) {
  observed <- observe(formula, data, as_flags(coords = coords, raster = raster, crs = crs, ...))
  run <- run_command("fit", observed$data, observed$flags)
  call <- match.call()
  structure(list(
    result = run$printed, json = structure(run$json, class = "json"), data = observed$data, design = observed$design,
    flags = observed$flags[!names(observed$flags) %in% c(names(secret_flags), "progress", "nats")],
    formula = formula, call = call[!names(call) %in% names(secret_flags)]
  ), class = "tilegp")
}

#' @param flags named list
#' @param fit tilegp
#' @return named list: the flags, with those that stand for the fit
with_fit <- function(flags, fit) {
  with_defaults(flags, c(list(fit = fit$json), fit$flags[intersect(reading_flags, names(fit$flags))]))
}

#' @param object tilegp
#' @param file character(1)
#' @param ... flags
#' @return character(1): the file, invisibly
tilegp_report <- function(object, file, ...) {
  check_fit(object)
  tilegp_run("report", object, output = file, ...)
  invisible(file)
}

#' @param object any R object
check_fit <- function(object) if (!inherits(object, "tilegp")) refuse("a fit from tilegp() is needed, and not a ", class(object)[1])
