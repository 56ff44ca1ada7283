package cli

import (
	"os"

	"golang.org/x/sys/windows"
)

// takesEscapes asks a console to act on the escapes for colors and the cursor, and reports whether it will.
// One from before Windows 10 refuses, and gets plain text.
func takesEscapes(f *os.File) bool {
	console := windows.Handle(f.Fd())
	var mode uint32
	if err := windows.GetConsoleMode(console, &mode); err != nil {
		return false
	}
	return windows.SetConsoleMode(console, mode|windows.ENABLE_PROCESSED_OUTPUT|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
