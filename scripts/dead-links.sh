#!/usr/bin/env bash
# Prints each file that README.md or a page of docs/ links to and that is missing, as a path from the folder that holds those.
set -euo pipefail
cd "${1:?usage: dead-links.sh DIR}"
find README.md docs -name '*.md' | while read -r page; do
	# Code is no link, and one with a scheme leads out of the package.
	awk '/^```/ { inside = !inside; next } !inside' "$page" | sed 's/`[^`]*`/code/g' |
		{ grep -oE '\]\([^):#]+(#[^):]*)?\)' || true; } | sed -E 's/^\]\(([^)#]+).*/\1/' |
		while read -r link; do
			target=$(dirname "$page")/$link
			if [ ! -e "$target" ]; then echo "$target"; fi
		done
done | sort -u
