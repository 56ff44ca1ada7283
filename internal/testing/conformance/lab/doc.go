// Package lab runs a network's configurations on real daemons, and plays its external neighbors.
//
// Configurations name real addresses, so every daemon and speaker is in a network namespace
// that the lab made, joined to the others by one bridge and to nothing else. It needs Linux and root.
package lab
