// Package soundness has only tests. They hold what verify proves to what simulate shows, on seeded random networks.
package soundness
