if (nzchar(tilegp::tilegp_binary(required = FALSE))) testthat::test_check("tilegp")
