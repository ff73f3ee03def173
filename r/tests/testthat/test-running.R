leftovers <- function() list.files(tempdir(), "^tilegp-")

test_that("wrong input is named", {
  refused <- function(code, message) expect_error(code, message, class = "tilegp_input_error")
  refused(tilegp(zinc ~ 1, survey, colour = "red"), "unknown flag: --colour")
  refused(tilegp(zinc ~ 1, survey, bounds = list(range = c(5, 1))), "range")
  refused(tilegp(zinc ~ 1, survey[-1]), "choose the coordinates")
  refused(tilegp(zinc ~ offset(height), survey), "offsets")
  refused(tilegp(soil ~ 1, survey), "must be numeric")
  refused(tilegp(zinc ~ 1, transform(survey, zinc = replace(zinc, 3, Inf))), "^data: row 3, column zinc")
  refused(predict(fit, transform(survey, soil = "peat")), "new level.* peat")
  refused(predict(fit, survey[-3]), "no column height")
  expect_length(leftovers(), 0)
})

test_that("warnings are R's own", {
  expect_warning(tilegp(zinc ~ 1, survey, method = "exact", knots = 9, fix = given), "^--knots has no effect", class = "tilegp_warning")
  unfinished <- function() tilegp(zinc ~ 1, survey, method = "exact", max_evaluations = 1)
  suppressWarnings(expect_warning(unfinished(), class = "tilegp_convergence_warning"))
  expect_output(print(suppressWarnings(unfinished())), "did not converge")
})

test_that("progress reaches a function", {
  fractions <- NULL
  tilegp_run("loglik", fit, tile = 30, progress_every = "0s", progress = function(text, fraction) fractions <<- c(fractions, fraction))
  expect_true(any(fractions > 0 & fractions < 1))
})

test_that("progress is shown, and an interrupt leaves nothing", {
  script <- '
    data <- data.frame(x = runif(2e5), y = runif(2e5), z = runif(2e5))
    tryCatch(tilegp::tilegp(z ~ 1, data, method = "multilevel", threads = 1), interrupt = function(i) {
      cat(length(ps::ps_children(ps::ps_handle())), "children,", length(list.files(tempdir())), "files")
    })'
  r <- processx::process$new(file.path(R.home("bin"), "Rscript"), c("-e", script), stdout = "|", stderr = "|", env = c("current", R_TESTS = ""))
  on.exit(r$kill_tree())
  processx::poll(list(r$get_error_connection()), 60000)
  r$interrupt()
  r$wait(30000)
  expect_match(r$read_error(), "finding a start|evaluation")
  expect_identical(r$read_output(), "0 children, 0 files")
})

test_that("a cluster is reached with a token, which the fit does not keep", {
  address <- sprintf("127.0.0.1:%d", 20000 + Sys.getpid() %% 10000)
  secret <- "a token that is long enough"
  members <- lapply(
    list(c("broker", "--listen", address, "--store", file.path(folder, "store")), c("worker", "--nats", address, "--threads", "1")),
    function(arguments) processx::process$new(tilegp_binary(), arguments, env = c("current", TILEGP_TOKEN = secret))
  )
  on.exit(for (member in members) member$kill())
  remote <- tilegp(zinc ~ 1, survey, fix = half, method = "tlr", tile = 50, nats = address, token = "a token that is long enough", wait = "60s")
  expect_identical(logLik(remote), logLik(tilegp(zinc ~ 1, survey, fix = half, method = "tlr", tile = 50)))
  expect_no_match(deparse(remote), secret)

  for (member in members) member$kill()
  failure <- expect_error(tilegp_run("status", nats = address, wait = "50ms"), class = "tilegp_error")
  expect_false(inherits(failure, "tilegp_input_error"))
})
