#!/usr/bin/env bash
# Packs a built program with its manual, completions, schemas and examples: as a tarball and, on Debian, as a .deb.
set -euo pipefail
cd "$(dirname "$0")/.."
program=${1:?usage: package.sh PROGRAM OUTPUT_DIR}
mkdir -p "${2:?usage: package.sh PROGRAM OUTPUT_DIR}"
output=$(cd "$2" && pwd)
go=${GO:-go}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022

version=$("$program" --version | sed -E 's/^lightyear version ([0-9.]+).*/\1/')
name=lightyear-$version-$("$go" env GOOS)-$("$go" env GOARCH)
tree=$work/$name
share=$tree/share
mkdir -p "$tree/bin" "$share"/{lightyear,doc/lightyear,man/man1,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}

cp "$program" "$tree/bin/lightyear"
"$program" completion bash >"$share/bash-completion/completions/lightyear"
"$program" completion zsh >"$share/zsh/site-functions/_lightyear"
"$program" completion fish >"$share/fish/vendor_completions.d/lightyear.fish"
"$go" run -trimpath ./internal/cli/manpages "$share/man/man1"
gzip -9n "$share"/man/man1/*.1

# Slim container images leave out share/doc, so what programs read stands elsewhere.
cp -R examples schemas "$share/lightyear"
cp -R README.md docs integrations action.yml "$share/doc/lightyear"
ln -s ../../lightyear/examples ../../lightyear/schemas "$share/doc/lightyear"

# The licences of the code that is linked in ask to go with it.
{
	echo "go $("$go" env GOROOT)"
	"$go" list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/lightyear | sort -u
} | while read -r module dir; do
	for notice in "$dir"/{LICENSE,LICENCE,COPYING,NOTICE}*; do
		if [ -f "$notice" ]; then printf '==== %s ====\n\n%s\n\n' "$module" "$(cat "$notice")"; fi
	done
done >"$share/doc/lightyear/third-party-licences.txt"

chmod -R u=rwX,go=rX "$tree"
tar -C "$work" --owner=0 --group=0 --numeric-owner -czf "$output/$name.tar.gz" "$name"

if command -v dpkg >/dev/null; then
	mv "$share/zsh/site-functions" "$share/zsh/vendor-completions" # where Debian's zsh looks
	"$go" -C packaging run -trimpath . "$version" "$tree" "$output"
else
	echo "No .deb is made, since this is not a system with dpkg." >&2
fi
ls "$output"/lightyear[-_]"$version"*
