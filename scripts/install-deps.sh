#!/bin/sh
# Installs what the build needs besides Go: a C compiler, and Z3's library with its headers.
# With the argument "tests", it installs their second solver and their browser instead.
set -eu

have_z3() {
	# shellcheck disable=SC2086 # the flags are lists of words
	printf '#include <z3.h>\nint main(void) { return !Z3_get_full_version(); }\n' |
		"${CC:-cc}" ${CGO_CFLAGS:-} -x c - ${CGO_LDFLAGS:-} -lz3 -o /dev/null 2>/dev/null
}

as_root() {
	if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

install() {
	echo "Installing $*" >&2
	as_root apt-get update -qq
	as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@"
}

if [ "${1:-}" = tests ]; then
	# Where one cannot be had, its tests skip and say so.
	command -v apt-get >/dev/null || exit 0
	command -v cvc5 >/dev/null || install cvc5
	command -v chromium >/dev/null || install chromium fonts-dejavu-core ||
		echo "Chromium could not be installed, so the HTML report is not tested in a browser." >&2
	exit 0
fi

[ "${CGO_ENABLED:-}" = 0 ] && exit 0 # that build needs only Go
have_z3 && exit 0

if ! command -v apt-get >/dev/null; then
	echo "lightyear needs a C compiler and Z3's library with its headers. Install them, and" >&2
	echo "set CGO_CFLAGS and CGO_LDFLAGS if the compiler does not find Z3 by itself." >&2
	exit 1
fi

install libz3-dev gcc libc6-dev
have_z3
