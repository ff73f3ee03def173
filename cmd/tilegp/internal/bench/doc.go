// Package bench measures the speed targets. It has benchmarks only; see docs/performance.md.
package bench
