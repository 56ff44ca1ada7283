// Package manual has only tests. They hold what ships beside the program, its manual and its schemas,
// to the code, and the code to its architecture.
package manual
