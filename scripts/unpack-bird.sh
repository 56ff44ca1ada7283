#!/bin/sh
# Unpacks Debian 13's BIRD 3.1, with its libraries, into a folder. The system's own packages are not touched.
# usage: unpack-bird.sh FOLDER
# FOLDER/bird then starts it.
set -eu
root=$1
[ ! -x "$root/bird" ] || exit 0

mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' 'Created-By: Packages' | grep '/debian/$' | head -n 1)
if [ -z "$mirror" ]; then
	echo "BIRD 3.1 comes from a Debian mirror, and apt has none among its sources" >&2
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
apt install --download-only -y --no-install-recommends bird3
for package in "$state"/cache/archives/lib*.deb "$state"/cache/archives/zlib*.deb "$state"/cache/archives/bird3*.deb; do
	dpkg -x "$package" "$root"
done
# It needs a newer C library than the system has, so it goes through its own loader.
cat >"$root/bird" <<'END'
#!/bin/sh
root=$(dirname "$0")
for loader in "$root"/usr/lib/*/ld-linux*.so.?; do
	exec "$loader" --library-path "$(dirname "$loader")" "$root/usr/sbin/bird" "$@"
done
END
chmod +x "$root/bird"
