# One run of the command, with the files that carry its input and output.

#' These go through the environment, since any user of the machine can read a command line.
secret_flags <- c(token = "TILEGP_TOKEN", user = "TILEGP_USER", password = "TILEGP_PASSWORD")

#' @param command character(1)
#' @param data NULL, a named list of columns, or character: files
#' @param flags named list, from `as_flags`
#' @param collect NULL, or a function of the output's path and of what the command has printed, parsed
#' @return list: `json`, the text that it printed; that parsed as `printed`; and what was `collected`
run_command <- function(command, data, flags, collect = NULL) {
  folder <- tempfile("tilegp-", tempdir(check = TRUE))
  dir.create(folder, mode = "0700")
  on.exit(unlink(folder, recursive = TRUE))
  secret <- intersect(names(secret_flags), names(flags))
  secrets <- stats::setNames(as.character(flags[secret]), secret_flags[secret])
  display <- progress_display(with_defaults(flags, list(progress = TRUE))[["progress"]])
  flags <- flags[!names(flags) %in% c(secret, "progress")]
  flags <- Map(stage_flag, flags, names(flags), folder)
  if (is.list(data)) data <- write_npy_table(data, file.path(folder, "data"))
  if (command == "simulate") {
    flags$given <- data
    data <- NULL
  }
  if (!is.null(collect)) flags$output <- file.path(folder, "output.npy")
  json <- execute(c(command, flag_arguments(flags), if (length(data) > 0) c("--", path.expand(data))), folder, secrets, display)
  printed <- jsonlite::parse_json(json, simplifyVector = TRUE)
  list(json = json, printed = printed, collected = if (!is.null(collect)) collect(flags[["output"]], printed))
}

#' Puts a flag's value in a file, if it is not one that a command line can hold.
#' @param value any R object
#' @param name character(1): the flag's
#' @param folder character(1)
#' @return an atomic vector, or a list of them
stage_flag <- function(value, name, folder) {
  path <- file.path(folder, name)
  if (name == "raster") {
    return(Map(stage_raster, value, paste0(path, seq_along(value))))
  }
  if (inherits(value, "json")) {
    return(write_text(value, path))
  }
  if (inherits(value, "SpatRaster")) {
    values <- if (name == "like") ifelse(filled_cells(value), 1, NA) else terra::values(value, mat = FALSE)
    return(stage_raster(copy_raster(value, values), path))
  }
  if (name == "mask" && inherits(value, c("sf", "sfc", "SpatVector"))) {
    return(write_text(polygons_as_geojson(value), paste0(path, ".geojson")))
  }
  if (inherits(value, "tilegp_columns")) {
    return(write_npy_table(value, path))
  }
  value
}

#' @param text character(1)
#' @param path character(1)
#' @return character(1): the path
write_text <- function(text, path) {
  writeLines(enc2utf8(as.character(text)), path, useBytes = TRUE)
  path
}

#' @param shapes sf, sfc or SpatVector of polygons
#' @return character(1): one MultiPolygon for each
polygons_as_geojson <- function(shapes) {
  if (inherits(shapes, "SpatVector")) {
    if (terra::geomtype(shapes) != "polygons") refuse("a mask is a raster or polygons")
    crs <- terra::crs(shapes)
    vertices <- terra::geom(shapes)[, c("x", "y", "hole", "part", "geom")]
  } else {
    if (!all(sf::st_is(shapes, c("POLYGON", "MULTIPOLYGON")))) refuse("a mask is a raster or polygons")
    crs <- sf::st_crs(shapes)
    vertices <- sf::st_coordinates(sf::st_cast(sf::st_geometry(shapes), "MULTIPOLYGON"))[, c("X", "Y", "L1", "L2", "L3")]
  }
  # The columns number a vertex's ring, polygon and shape.
  nested <- function(rows, column) {
    items <- if (column == 2) {
      sprintf("[%.17g,%.17g]", vertices[rows, 1], vertices[rows, 2])
    } else {
      vapply(split(rows, vertices[rows, column]), nested, "", column - 1)
    }
    paste0("[", paste(items, collapse = ","), "]")
  }
  features <- sprintf(
    '{"type":"Feature","properties":{},"geometry":{"type":"MultiPolygon","coordinates":%s}}',
    vapply(split(seq_len(nrow(vertices)), vertices[, 5]), nested, "", 4)
  )
  crs <- spell_crs(crs)
  named <- if (is.null(crs)) "" else sprintf('"crs":{"type":"name","properties":{"name":%s}},', jsonlite::toJSON(crs, auto_unbox = TRUE))
  sprintf('{"type":"FeatureCollection",%s"features":[%s]}', named, paste(features, collapse = ","))
}

#' @param command character(1)
#' @param data NULL, tilegp, character or data.frame
#' @param ... flags
#' @return list
tilegp_run <- function(command, data = NULL, ...) {
  flags <- as_flags(...)
  if (!is.null(flags[["raster"]])) flags$raster <- lapply(as_layers(flags[["raster"]]), plain_layer)
  if (inherits(data, "tilegp")) {
    return(run_command(command, data$data, with_fit(with_site_tables(flags, model_of(data)), data))$printed)
  }
  if (!is.null(data) && !is.character(data)) {
    located <- locate(as_sites(data), flags[["coords"]])
    flags$coords <- located$coords
    flags <- with_defaults(flags, list(crs = located$crs))
    data <- Filter(is.atomic, as.list(located$frame))
  }
  further <- setdiff(columns_named(flags, c("covariates", site_flags)), names(flags[["raster"]]))
  model <- list(coords = flags[["coords"]], crs = spell_crs(flags[["crs"]]), further = further, optional = columns_named(flags, c("noise_sd", "value")))
  run_command(command, data, with_site_tables(flags, model))$printed
}

#' @param layer SpatRaster, or character(1): a file
#' @return tilegp_raster, or the file
plain_layer <- function(layer) if (is.character(layer)) layer else copy_raster(layer)
