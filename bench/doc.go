// Package bench holds the benchmarks, and the baselines that give their times a
// meaning on any machine: a plain copy, the pure-Go kernels and FISTA.
//
//	go test -bench . ./bench                        everything, from 128² to 2048²
//	go test -bench Path ./bench -sizes 512,4096     other sides of the unknown
//	go test -bench Operator ./bench -cpu 1,2        by number of threads
//	go test -bench Path ./bench -cpuprofile cpu.out
//	go tool pprof -tags cpu.out                     time by stage
//
// Names are made of key=value parts, so "benchstat -col /kernels" or "-col /size"
// sets the cases side by side. Beside time and allocations, a benchmark reports
// ns/unknown and, where it has them, products/op and cg/op.
//
// The script compare.py times the whole command beside a NumPy and SciPy FISTA,
// and prints the ratios.
package bench
