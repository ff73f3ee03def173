package main

import "testing"

func TestBothFitsAgreeWithTheDenseLikelihood(t *testing.T) {
	if err := run(t.Context()); err != nil {
		t.Fatal(err)
	}
}
