test_that("a fit has the command's own numbers", {
  expect_identical(fit$result, saved)
  expect_identical(coef(fit), setNames(saved$coefficients, names(coef(lm(zinc ~ height + soil, survey)))))
  expect_identical(coef(fit, "covariance"), unlist(saved$params)[c("variance", "range", "smoothness", "nugget")])
  expect_identical(unname(sqrt(diag(vcov(fit)))), saved$coefficient_stderr)
  expect_equal(AIC(fit), saved$aic)
  expect_equal(BIC(fit), -2 * saved$loglik + 7 * log(150))
  expect_output(print(fit), "150 observations.*soilnone.*nugget")
  expect_output(print(summary(fit)), "Std. Error.*smoothness +0.5 +fixed")
  expect_identical(summary(fit)$covariance["range", 2], saved$stderr$range)
})

test_that("formulas mean what they do in lm", {
  data <- transform(survey, turned = relevel(soil, "none"), text = as.character(soil), wet = height > 0, rank = ordered(soil))
  sites <- droplevels(transform(data, x = x + 7)[data$soil != "clay", ][1:9, ])
  covariance <- function(a, b) exp(-sqrt(outer(a$x, b$x, "-")^2 + outer(a$y, b$y, "-")^2) / 300) / 3
  precision <- solve(covariance(data, data) + diag(0.1, 150))
  for (formula in c(log(zinc) ~ poly(height, 2) + turned, zinc ~ text * height + wet, zinc ~ 0 + soil, zinc ~ rank + I(height^2), zinc ~ 1)) {
    reference <- lm(formula, data)
    design <- model.matrix(reference)
    values <- model.response(model.frame(reference))
    variance <- solve(t(design) %*% precision %*% design)
    beta <- drop(variance %*% t(design) %*% precision %*% values)
    got <- tilegp(formula, data, fix = given)
    expect_equal(coef(got), setNames(beta, colnames(design)), tolerance = 1e-7)
    expect_equal(vcov(got), variance, tolerance = 1e-7)
    reference$coefficients[] <- beta
    kriged <- predict(reference, sites) + covariance(sites, data) %*% precision %*% (values - design %*% beta)
    expect_equal(predict(got, sites)$mean, as.vector(kriged), tolerance = 1e-7)
  }
  expect_identical(coef(tilegp(zinc ~ ., survey, fix = half)), coef(fit))
  expect_named(coef(update(fit, . ~ . - soil)), c("(Intercept)", "height"))
})

test_that("predictions keep their rows, and leave gaps", {
  sites <- transform(survey[seq(150, 1, -7), ], x = x + 1 / 3)
  save_table(sites[-1, ], "sites.csv")
  line <- "predict survey.csv --fit fit.json --at sites.csv --quantiles 0.05,0.95 --exceed 11 --latent"
  sites$soil[1] <- NA
  got <- predict(fit, sites, quantiles = c(0.05, 0.95), exceed = 11, latent = TRUE)
  expect_identical(dim(got), c(22L, 7L))
  expect_identical(rownames(got), rownames(sites))
  expect_identical(c(got[-1, ]), c(shell_table(line)[names(got)]))
  expect_true(all(is.na(got[1, -(1:2)])))
  expect_identical(attr(got, "scores"), shell(line)$scores)
  expect_identical(predict(fit)$mean, predict(fit, survey)$mean)
})

test_that("every bit goes and comes back", {
  data <- data.frame(x = rnorm(60) * 10^sample(-30:2, 60, replace = TRUE), y = runif(60), v = rnorm(60))
  names(data)[3] <- "gr\u00f6\u00dfe's"
  got <- suppressWarnings(predict(tilegp(as.formula(call("~", as.name(names(data)[3]), 1)), data, fix = given), folds = 2))
  expect_identical(unname(c(got[order(got$y), c(1, 2, 5)])), unname(c(data[order(data$y), ])))
})

test_that("dates and times are a coordinate", {
  fix <- c(given, range_y = 300, range_z = 9)
  line <- sprintf("loglik times.csv --value zinc --coords x,y,time --axis-ranges --params %s", paste0(names(fix), "=", sprintf("%.17g", fix), collapse = ","))
  for (time in list(as.Date("1969-12-01") + 1:150, as.POSIXct("2021-03-14 01:00", "Europe/Amsterdam") + 26221 * 1:150)) {
    save_table(cbind(survey, time = format(time, "%Y-%m-%dT%H:%M:%S%z")), "times.csv")
    got <- tilegp(zinc ~ 1, cbind(survey, time), coords = ~ x + y + time, axis_ranges = TRUE, fix = fix)
    expect_equal(c(logLik(got)), shell(line)$loglik, tolerance = 1e-12)
    expect_identical(as.double(sort(predict(got, folds = 2)$time)), as.double(as.POSIXct(time)))
  }
})

test_that("several variables are fitted together", {
  both <- tilegp(cbind(zinc, h = height) ~ 1, survey, fix = c(smoothness_zinc = 0.5, smoothness_h = 0.5, nugget_h = 0.1, range = 300))
  expect_named(predict(both, survey), c("x", "y", "mean_zinc", "sd_zinc", "mean_h", "sd_h"))
  expect_message(suppressWarnings(plot(both)), "no single variogram")
})

test_that("draws are the command's, and follow set.seed", {
  want <- shell_table("simulate --given survey.csv --fit fit.json --at survey.csv --draws 2 --seed 5")
  expect_identical(c(simulate(fit, 2, seed = 5)), list(x = want$x, y = want$y, sim_1 = want$z1, sim_2 = want$z2))
  want <- shell_table("simulate --fit fit.json --at survey.csv --seed 5")
  expect_identical(simulate(fit, seed = 5, newdata = survey[1:2], conditional = FALSE)$sim_1, want$z)
  set.seed(2)
  first <- simulate(fit)
  expect_false(identical(simulate(fit)$sim_1, first$sim_1))
  set.seed(2)
  expect_identical(simulate(fit), first)
})

test_that("the variogram is the command's, and is plotted with the model's", {
  want <- shell("variogram survey.csv --value zinc --covariates height,soil --bins 6 --directions 0,90")
  got <- tilegp_variogram(zinc ~ height + soil, survey, bins = 6, directions = c(0, 90))
  expect_identical(plot(got)$semivariance[got$azimuth == 90], want$directions$bins[[2]]$semivariance)
  drawn <- plot(fit, bins = 6, main = "zinc")
  expect_identical(drawn$semivariance, want$bins$semivariance)
  curve <- attr(drawn, "curves")
  expect_equal(curve$semivariance, with(saved$params, nugget + variance * (1 - exp(-curve$distance / range))))
})

test_that("a fit keeps its choice of rows", {
  some <- tilegp(zinc ~ 1, survey, fix = given, bbox = c(xmin = 150000, ymin = 430000, xmax = 151500, ymax = 431500), sample = 70, seed = 3)
  expect_equal(tilegp_run("loglik", some)$loglik, c(logLik(some)))
  expect_match(readLines(tilegp_report(fit, file.path(folder, "report.html")), 1), "html")
})
