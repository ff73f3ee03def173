// Package tasks describes a computation as a graph of tasks on tiles.
//
// A task has a [Kind], which is a name and a [Function] in one table. The kinds
// of the tiled Cholesky factorisation are there from the start, and [Register]
// adds a program's own. A task writes at most one tile and reads any number.
// Tasks are listed in the order of a sequential program, by a [Builder] or, for
// a graph too large to hold, by a [Graph] written as an iterator. Their
// dependencies follow from what they read and write. Package cluster runs them.
//
// Numbers reach a task in three ways: a [Problem] lasts for a job, an
// [Evaluation] for one run of a graph, and [Task.Args] for one task.
//
// The package also holds the messages between a driver and its workers.
package tasks
