# Grids in the form that the command reads and writes: an array, and a file that places it.

#' A copy of one layer in plain vectors, which unlike a SpatRaster survives saveRDS.
#' @param layer SpatRaster
#' @param values double: by rows from the top
#' @return tilegp_raster
copy_raster <- function(layer, values = terra::values(layer, mat = FALSE)) {
  if (length(values) != terra::ncell(layer)) refuse("a raster must have one layer with values, and this has ", toString(names(layer)))
  transform <- c(terra::xmin(layer), terra::xres(layer), 0, terra::ymax(layer), 0, -terra::yres(layer))
  copy <- list(values = as.double(values), shape = dim(layer)[1:2], transform = transform, crs = spell_crs(terra::crs(layer)))
  structure(copy, class = "tilegp_raster")
}

#' @param raster tilegp_raster, or character(1): a file
#' @param path character(1): where to write the former
#' @return character(1): the raster's file
stage_raster <- function(raster, path) {
  if (is.character(raster)) {
    return(raster)
  }
  file <- file(path, "wb")
  on.exit(close(file))
  writeBin(npy_header("'<f8'", raster$shape), file)
  for (cells in in_parts(length(raster$values))) writeBin(raster$values[cells], file, endian = "little")
  placement <- sprintf(
    '{"format": "tilegp-grid", "version": 1, "transform": [%s], "crs": %s}',
    toString(spell(raster$transform, "the extent")), jsonlite::toJSON(c(raster$crs, "")[1], auto_unbox = TRUE)
  )
  write_text(placement, paste0(path, ".json"))
  path
}

#' @param raster NULL, a SpatRaster, or a named list or vector of layers and files
#' @return named list of single layers and of absolute paths
as_layers <- function(raster) {
  if (inherits(raster, "SpatRaster")) raster <- stats::setNames(terra::as.list(raster), names(raster))
  usable <- vapply(raster, function(one) inherits(one, "SpatRaster") || is.character(one) && length(one) == 1, NA)
  if (sum(nzchar(names(raster))) < length(raster) || !all(usable) || anyDuplicated(names(raster))) {
    refuse("raster is a SpatRaster, or a list of layers and files, each with a name of its own")
  }
  lapply(raster, function(one) {
    if (!is.character(one)) one else if (startsWith(path.expand(one), "/")) path.expand(one) else file.path(getwd(), one)
  })
}

#' @param path character(1): a grid that the command has laid out
#' @return list: the file that places it
read_placement <- function(path) jsonlite::read_json(paste0(path, ".json"), simplifyVector = TRUE)

#' @inheritParams read_placement
#' @return named list of doubles: the cells of each band at each level, with the attribute shape
read_layers <- function(path) {
  bands <- read_npy(path)
  if (is.null(levels <- read_placement(path)$levels)) {
    return(bands)
  }
  labels <- if (isTRUE(levels$dates)) format(.POSIXct(86400 * levels$values, "UTC")) else levels$values
  cells <- matrix(unlist(bands, use.names = FALSE), ncol = length(bands) * length(labels))
  names <- paste(rep(names(bands), each = length(labels)), levels$name, labels, sep = "_")
  structure(lapply(seq_along(names), function(j) cells[, j]), names = names, shape = attr(bands, "shape"))
}

#' @inheritParams read_placement
#' @return SpatRaster
read_raster <- function(path) {
  need_package("terra", "a result on a grid")
  layers <- read_layers(path)
  placement <- read_placement(path)
  size <- rev(attr(layers, "shape"))[1:2]
  t <- placement$transform
  if (t[3] != 0 || t[5] != 0 || t[2] < 0) refuse("terra cannot hold this rotated or mirrored grid: write it to a file with output")
  y <- range(t[4] + c(0, size[2]) * t[6])
  grid <- terra::rast(
    ncols = size[1], nrows = size[2], nlyrs = length(layers), xmin = t[1], xmax = t[1] + size[1] * t[2], ymin = y[1], ymax = y[2],
    crs = c(placement$crs, "")[1]
  )
  grid <- fill_raster(grid, layers, NULL)
  if (t[6] > 0) terra::flip(grid, "vertical") else grid
}

#' @param template SpatRaster
#' @param columns named list of doubles, with one for each cell
#' @param crs character(1) or NULL: for a template that has none
#' @return SpatRaster
fill_raster <- function(template, columns, crs) {
  grid <- terra::setValues(terra::rast(template, nlyrs = length(columns)), do.call(cbind, unname(columns)))
  names(grid) <- names(columns)
  if (terra::crs(grid) == "" && !is.null(crs)) terra::crs(grid) <- crs
  grid
}

#' @param grid SpatRaster
#' @return logical: for each cell, whether some layer has a value; or all TRUE if the grid has no values
filled_cells <- function(grid) {
  if (terra::hasValues(grid)) rowSums(!is.na(terra::values(grid))) > 0 else rep(TRUE, terra::ncell(grid))
}

#' @param layer SpatRaster, or character(1): a file
#' @return character(1): a checksum of its cells and its grid, or NA for a file
fingerprint <- function(layer) {
  if (is.character(layer)) {
    return(NA_character_)
  }
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(copy_raster(layer), path, compress = FALSE)
  unname(tools::md5sum(path))
}
