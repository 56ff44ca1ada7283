#!/bin/sh
# Unpacks Debian 13's FRR 10.3, with its libraries, into a folder. The system's own packages are not touched.
# usage: unpack-frr.sh FOLDER
set -eu
root=$1
[ ! -x "$root/usr/lib/frr/bgpd" ] || exit 0

mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' 'Created-By: Packages' | grep '/debian/$' | head -n 1)
if [ -z "$mirror" ]; then
	echo "FRR 10.3 comes from a Debian mirror, and apt has none among its sources" >&2
	exit 1
fi
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
chmod 755 "$state"
mkdir -p "$state/lists/partial" "$state/cache/archives/partial" "$root"
: >"$state/status"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >"$state/sources.list"

apt() {
	apt-get -qq -o Dir::Etc::sourcelist="$state/sources.list" -o Dir::Etc::sourceparts=/dev/null -o Dir::State::lists="$state/lists" \
		-o Dir::State::status="$state/status" -o Dir::Cache="$state/cache" "$@"
}
apt update
apt install --download-only -y --no-install-recommends frr frr-rpki-rtrlib
# The daemon comes last, so that its presence means that all the rest is there.
for package in "$state"/cache/archives/lib*.deb "$state"/cache/archives/zlib*.deb "$state"/cache/archives/frr-*.deb "$state"/cache/archives/frr_*.deb; do
	dpkg -x "$package" "$root"
done
