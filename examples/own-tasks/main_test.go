package main

import "testing"

// The program checks its own answer, and a wrong one exits with status 1, which fails the test.
func TestTheFactorsMultiplyToTheMatrix(*testing.T) { main() }
