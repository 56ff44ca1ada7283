//go:build !windows

package cli

import "os"

// takesEscapes reports whether a terminal acts on the escapes for colors and the cursor.
func takesEscapes(*os.File) bool { return true }
