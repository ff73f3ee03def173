# Predictions and draws, which come back in the form that their sites had.

#' @param object tilegp
#' @param newdata NULL, character(1), data.frame, sf, sfc, SpatVector or SpatRaster
#' @param ... flags
#' @return data.frame, sf, SpatVector or SpatRaster
predict.tilegp <- function(object, newdata = NULL, ...) {
  at_sites("predict", object$data, with_fit(as_flags(...), object), model_of(object), newdata)
}

#' @param object tilegp
#' @param nsim integer(1)
#' @param seed NULL or integer(1)
#' @param newdata as for `predict.tilegp`
#' @param conditional logical(1)
#' @param ... flags
#' @return data.frame, sf, SpatVector or SpatRaster
simulate.tilegp <- function(object, nsim = 1, seed = NULL, newdata = NULL, conditional = TRUE, ...) {
  flags <- c(as_flags(...), draws = nsim, seed = seed_or_random(seed))
  model <- model_of(object)
  model$own_sites[model$values] <- NULL
  model$values <- NULL
  data <- object$data
  if (conditional) {
    flags <- with_fit(flags, object)
  } else {
    in_covariance <- names(object$flags$raster) %in% columns_named(object$flags, column_flags)
    flags <- with_defaults(flags, list(fit = object$json, raster = object$flags$raster[in_covariance]))
    model$design <- data <- NULL
  }
  draws <- at_sites("simulate", data, flags, model, newdata)
  if (is.data.frame(draws) || inherits(draws, c("SpatRaster", "SpatVector"))) {
    drawn <- grepl("^(z|value)[0-9]*$", names(draws)) & !names(draws) %in% c(model$coords, model$further)
    names(draws)[drawn] <- paste0("sim_", seq_len(sum(drawn)))
  }
  structure(draws, seed = flags[["seed"]])
}

#' @param params named double
#' @param newdata as for `predict.tilegp`
#' @param coords NULL, character or formula
#' @param seed NULL or integer(1)
#' @param ... flags
#' @return data.frame, sf, SpatVector or SpatRaster
tilegp_simulate <- function(params, ..., newdata = NULL, coords = NULL, seed = NULL) {
  flags <- as_flags(params = params, coords = coords, seed = seed_or_random(seed), ...)
  if (!is.null(newdata) && !is.character(newdata)) {
    located <- locate(as_sites(newdata), flags[["coords"]])
    flags$coords <- located$coords
    flags$crs <- c(spell_crs(flags[["crs"]]), located$crs)[1]
  }
  model <- list(coords = flags[["coords"]], crs = flags[["crs"]], further = columns_named(flags, column_flags))
  at_sites("simulate", NULL, flags, model, newdata)
}

#' @param seed NULL or integer(1)
#' @return integer(1): that, or one from R's generator, so that set.seed counts
seed_or_random <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

#' @param fit tilegp
#' @return list: what sites must suit. They need the `further` columns, and may have the `optional` ones and the `values`
model_of <- function(fit) {
  own <- function(keys) setdiff(columns_named(fit$flags, keys), names(fit$flags$raster))
  crs <- c(fit$result$columns$crs, if (fit$result$distance != "euclidean") "EPSG:4326")[1]
  list(
    coords = fit$flags$coords, crs = crs, design = fit$design, further = own(site_flags), optional = own("noise_sd"),
    values = fit$flags$value, own_sites = fit$data, planar = fit$result$distance == "euclidean"
  )
}

#' @param command character(1)
#' @param data NULL or named list: the observations
#' @param flags named list
#' @param model list, as from `model_of`
#' @param newdata as for `predict.tilegp`
#' @return the result, with any attributes `scores` and `scale`; or with the flag output, what the command printed
at_sites <- function(command, data, flags, model, newdata) {
  if (is.null(newdata) && inherits(flags[["like"]], "SpatRaster")) {
    newdata <- flags[["like"]]
    flags$like <- NULL
  }
  if (!is.null(newdata) && any(c("at", "like") %in% names(flags))) refuse("give the sites as newdata alone")
  target <- target_of(newdata, flags, model, conditional = !is.null(data))
  flags <- with_defaults(target$flags, with_site_tables(flags, model))
  if (!is.null(flags[["output"]])) {
    return(invisible(run_command(command, data, flags)$printed))
  }
  run <- run_command(command, data, flags, target$collect)
  result <- run$collected
  attr(result, "scores") <- run$printed[["scores"]]
  attr(result, "scale") <- run$printed[["scale"]]
  result
}

#' @inheritParams at_sites
#' @param conditional logical(1): whether there are observations
#' @return list: the `flags` that give the sites, and the function that will `collect` the output
target_of <- function(newdata, flags, model, conditional) {
  chosen <- any(c("at", "grid", "like", "n", "holdout", "folds", "fold_size", "gaps") %in% names(flags))
  if (is.character(newdata) || is.null(newdata) && (chosen || is.null(model$own_sites))) {
    return(list(flags = if (!is.null(newdata)) list(at = newdata), collect = collect_output))
  }
  if (is.null(newdata)) {
    return(rows_target(model$own_sites, model, data.frame(model$own_sites[model$coords], check.names = FALSE)))
  }
  warn_of_shadowed(newdata, model)
  if (!inherits(newdata, "SpatRaster")) {
    return(table_target(newdata, model))
  }
  supplied <- c(model$design$direct, model$further, intersect(model$coords[-(1:2)], names(newdata)))
  if (conditional && length(supplied) == 0 && length(model$coords) > 1) {
    return(list(flags = list(like = newdata), collect = function(path, printed) fill_raster(newdata, read_layers(path), model$crs)))
  }
  # The command sees only a table of the cells, so the flags that need a grid are restated.
  if (any(grepl("[.](tiff?|asc)$", flags[["output"]], ignore.case = TRUE))) {
    refuse("this grid goes as a table of cells: leave out output, and save the result with terra::writeRaster")
  }
  target <- table_target(newdata, model)
  in_plane <- isTRUE(model$planar) && length(unique(c(spell_crs(terra::crs(newdata)), model$crs))) < 2
  if (identical(flags[["support"]], "cell") && in_plane) target$flags$support <- terra::res(newdata)
  target
}

#' @param newdata data.frame, sf, sfc, SpatVector or SpatRaster
#' @param model list, as from `model_of`. Without `coords`, the sites' own are found
#' @return list, as of `target_of`: that of a table of the sites, in the data's CRS
table_target <- function(newdata, model) {
  sites <- as_sites(newdata)
  if (is.null(model$coords)) model$coords <- locate(sites, NULL)$coords
  frame <- sites$frame
  if (!is.null(sites$xy)) frame <- with_coordinates(sites, c(named_axes(model$coords), list(model$coords))[[1]], model$crs)
  rows_target(site_columns(frame, model), model, if (is.null(sites$xy)) frame[model$coords] else newdata)
}

#' @inheritParams at_sites
#' @return named list: the flags, with tables for the sites that they hold in memory. Gaps need only their coordinates
with_site_tables <- function(flags, model) {
  for (name in intersect(c("at", "gaps"), names(Filter(Negate(is.character), flags)))) {
    flags[[name]] <- table_target(flags[[name]], if (name == "at") model else list(coords = model$coords, crs = model$crs))$flags$at
  }
  flags
}

#' @param frame data.frame of new sites
#' @param model list, as from `model_of`
#' @return named list: the columns that the model needs, and any values and known noise
site_columns <- function(frame, model) {
  require_columns(frame, c(model$coords, model$design$needs, model$further))
  columns <- as.list(frame[c(model$coords, model$further, intersect(model$optional, names(frame)))])
  if (!is.null(terms <- model$design$terms)) {
    columns <- c(columns, covariate_columns(model$design, frame))
    if (length(model$values) > 0 && all(all.vars(terms[[2]]) %in% names(frame))) {
      response <- as.matrix(eval(attr(terms, "predvars")[[2]], frame, environment(terms)))
      columns[model$values] <- lapply(seq_along(model$values), function(j) response[, j])
    }
  }
  columns[!duplicated(names(columns))]
}

#' Sites that go as a table. Those that lack what the model needs are left out, and come back as NA.
#' @param columns named list, with the coordinates first
#' @param model list, as from `model_of`
#' @param form data.frame of the coordinates, or the sites' sf or terra object
#' @return list, as of `target_of`
rows_target <- function(columns, model, form) {
  needed <- columns[!names(columns) %in% c(model$values, model$optional)]
  kept <- !Reduce(`|`, lapply(needed, is.na))
  if (inherits(form, "SpatRaster")) kept <- kept & filled_cells(form)
  if (!any(kept)) refuse("no site has all of ", toString(names(needed)))
  if (!all(kept)) columns <- lapply(columns, `[`, kept)
  collect <- function(path, printed) {
    found <- read_npy(path, text = FALSE)[-seq_along(model$coords)] # the sites' own columns come back as text
    if (!all(kept)) found <- lapply(found, function(column) replace(rep(NA_real_, length(kept)), kept, column))
    in_form(found, form, model$crs)
  }
  list(flags = list(at = structure(columns, class = "tilegp_columns")), collect = collect)
}

#' @param found named list of doubles
#' @param form as for `rows_target`
#' @param crs character(1) or NULL
#' @return an object of the form's kind
in_form <- function(found, form, crs) {
  if (inherits(form, "SpatRaster")) {
    return(fill_raster(form, found, crs))
  }
  if (inherits(form, "SpatVector")) {
    return(terra::setValues(form, list2DF(found)))
  }
  if (inherits(form, "sfc")) form <- sf::st_sf(geometry = form)
  if (!inherits(form, "sf")) {
    return(structure(c(as.list(form), found), row.names = .row_names_info(form, 0L), class = "data.frame"))
  }
  # st_sf would check every point again.
  columns <- c(found, list(geometry = sf::st_geometry(form)))
  agr <- stats::setNames(factor(rep(NA, length(found)), c("constant", "aggregate", "identity")), names(found))
  structure(columns, row.names = .row_names_info(form, 0L), class = c("sf", "data.frame"), sf_column = "geometry", agr = agr)
}

#' @param path character(1): a table or a grid that the command has laid out
#' @param printed list: its summary
#' @return data.frame or SpatRaster
collect_output <- function(path, printed) {
  if (file.exists(paste0(path, ".json"))) {
    return(read_raster(path))
  }
  columns <- read_npy(path)
  for (name in intersect(c("value", printed$columns$value), names(Filter(is.character, columns)))) {
    columns[[name]] <- tryCatch(parse_numbers(columns[[name]]), error = function(e) columns[[name]]) # a file may have words
  }
  list2DF(columns[seq_along(columns)])
}

#' The command samples a raster at the sites too, whatever they hold under its name.
#' @inheritParams at_sites
warn_of_shadowed <- function(newdata, model) {
  if (inherits(newdata, "SpatRaster") && !terra::hasValues(newdata)) {
    return(invisible())
  }
  for (name in intersect(names(newdata), names(model$design$layers))) {
    same <- inherits(newdata, "SpatRaster") && identical(fingerprint(newdata[[name]]), model$design$layers[[name]])
    if (!same) caution(name, " is taken from the fit's raster, and not from newdata")
  }
}
