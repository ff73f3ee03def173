skip_if_not_installed("sf")
skip_if_not_installed("terra")

height <- terra::rast(ncols = 20, nrows = 15, xmin = 150000, xmax = 152000, ymin = 430000, ymax = 431500, crs = "EPSG:28992")
centres <- terra::xyFromCell(height, 1:300)
height <- terra::setValues(height, ifelse(centres[, 1] < 150400 & centres[, 2] > 431200, NA, height_at(centres[, 1], centres[, 2])))
names(height) <- "height"
points <- sf::st_as_sf(survey, coords = c("x", "y"), crs = 28992)
on_raster <- tilegp(zinc ~ height, points["zinc"], raster = height, fix = half)
cells <- function(grid) unname(replace(terra::values(grid), is.na(terra::values(grid)), NA))

test_that("points carry their CRS", {
  for (sites in list(points, terra::vect(points))) {
    expect_identical(tilegp(zinc ~ height + soil, sites, fix = half)$result, saved)
    got <- predict(fit, sites)
    expect_identical(class(got), class(sites))
    expect_identical(got$mean, predict(fit, survey)$mean)
  }
  got <- predict(fit, sf::st_transform(points, 4326))
  expect_identical(sf::st_crs(got[1:2, "sd"]), sf::st_crs(4326))
  expect_equal(got$mean, predict(fit, survey)$mean, tolerance = 1e-5)
  in_km <- tilegp(zinc ~ 1, sf::st_transform(points, 4326), fix = half)
  expect_equal(coef(in_km, "covariance")[["range"]], coef(tilegp(zinc ~ 1, points, fix = half), "covariance")[["range"]] / 1000, tolerance = 0.02)
})

test_that("the map is the command's, also after saveRDS", {
  skip_if_not(nzchar(Sys.which("gdal_translate")))
  terra::writeRaster(height, file.path(folder, "height.tif"), datatype = "FLT8S")
  want <- shell("fit survey.csv --value zinc --raster height=height.tif --covariates height --fix smoothness=0.5 --crs 28992 -o raster.json")
  expect_identical(on_raster$result$loglik, want$loglik)
  shell("predict survey.csv --fit raster.json --like height.tif --support 100,100 --quantiles 0.9 -o map.tif")
  written <- terra::rast(file.path(folder, "map.tif"))
  saveRDS(on_raster, file.path(folder, "fit.rds"))
  for (sites in list(list(newdata = height), list(like = file.path(folder, "height.tif")))) {
    got <- do.call(predict, c(list(readRDS(file.path(folder, "fit.rds")), support = c(100, 100), quantiles = 0.9), sites))
    expect_identical(cells(got), cells(written))
    expect_named(got, names(written))
    expect_true(terra::compareGeom(got, written))
    expect_identical(terra::crs(got, describe = TRUE)$code, "28992")
  }
  expect_identical(is.na(cells(got$mean)), is.na(cells(height)))
})

test_that("a grid's layers are covariates, and terms transform rasters", {
  from_columns <- tilegp(zinc ~ exp(height) + factor(round(height)), points, fix = given)
  from_rasters <- tilegp(zinc ~ exp(h) + factor(round(h)), points, raster = list(h = height), fix = given)
  expect_equal(unname(coef(from_rasters)), unname(coef(from_columns)))
  expect_warning(everywhere <- predict(from_rasters, terra::rast(height)), "12 of the grid's 300 cells stay empty")
  expect_equal(cells(everywhere), cells(predict(from_columns, height)))
  expect_warning(predict(on_raster, height + 1), "height is taken from the fit's raster", class = "tilegp_warning")
  expect_error(tilegp(zinc ~ h:soil, points, raster = list(h = height)), "interaction", class = "tilegp_input_error")
})

test_that("masks are rasters or polygons", {
  ring <- function(x, y) cbind(x[c(1, 2, 2, 1, 1)], y[c(1, 1, 2, 2, 1)])
  shape <- sf::st_sfc(sf::st_polygon(list(ring(c(151000, 153000), c(429000, 432000)), ring(c(151200, 151500), c(430500, 431000)))), crs = 28992)
  want <- terra::mask(predict(on_raster, height), terra::vect(shape), touches = FALSE)
  for (mask in list(shape, terra::vect(shape), want$sd)) expect_equal(cells(predict(on_raster, height, mask = mask)), cells(want))
})

test_that("a grid may be the data, or be laid over them", {
  plain <- tilegp(height ~ 1, height, fix = c(given[1:3], nugget = 0), output = file.path(folder, "plain.json"))
  expect_equal(cells(predict(plain, height)$mean), cells(height))
  save_table(terra::as.data.frame(height, xy = TRUE), "cells.csv")
  want <- shell_table("predict cells.csv --fit plain.json --grid 5x4")
  expect_equal(terra::as.data.frame(predict(plain, grid = c(5, 4)), xy = TRUE), want, tolerance = 1e-14)
  expect_named(simulate(plain, 2, newdata = terra::aggregate(height, 5) * 2), c("sim_1", "sim_2"))
})

test_that("a raster's classes keep their labels", {
  zone <- (height > 0) + 1
  levels(zone) <- data.frame(id = 1:2, zone = c("low", "high"))
  names(zone) <- "zone"
  points$zone <- factor(survey$height > 0, labels = c("low", "high"))
  expect_equal(coef(tilegp(zinc ~ zone, points["zinc"], raster = zone, fix = given)), coef(tilegp(zinc ~ zone, points, fix = given)))
})

test_that("the cells of a grid of covariates are blocks", {
  from_column <- tilegp(zinc ~ height, points, fix = given)
  expect_identical(cells(predict(from_column, height, support = "cell")), cells(predict(from_column, height, support = c(100, 100))))
  expect_error(predict(from_column, height, output = "map.tif"), "writeRaster", class = "tilegp_input_error")
})

test_that("a plane grid takes levels", {
  days <- as.Date("2021-03-14") + c(0, 1, 3)
  points$day <- rep(days, 50)
  in_time <- tilegp(zinc ~ 1, points, coords = "day", transform = "log", axis_ranges = TRUE, fix = c(given, range_y = 300, range_z = 2))
  expect_silent(got <- predict(in_time, height, levels = days[2:3], progress = FALSE))
  sites <- data.frame(terra::as.data.frame(height, xy = TRUE), day = days[3])
  expect_equal(terra::as.data.frame(got[["sd_day_2021-03-17"]])[[1]], predict(in_time, sites)$sd)
})

test_that("flags take grids, and points in another CRS", {
  plain <- tilegp(zinc ~ 1, points, fix = half)
  sites <- sf::st_as_sf(transform(survey[1:40, 1:2], x = x + 7), coords = 1:2, crs = 28992)
  loss <- function(at) tilegp_run("assess", plain, at = at, true = given)$mloe
  expect_equal(loss(sf::st_transform(sites, 3857)), loss(sites), tolerance = 1e-3)
  gaps <- terra::crop(height, terra::ext(150000, 150700, 430000, 431500))
  expect_identical(attr(predict(plain, gaps = gaps), "scores"), attr(predict(plain, gaps = terra::as.data.frame(gaps, xy = TRUE)), "scores"))
})
