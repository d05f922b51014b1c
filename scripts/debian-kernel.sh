#!/bin/sh
# Unpacks Debian's kernel for the tests that boot it under QEMU. Installing it would change how this machine boots.
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin:/sbin"
target=$PWD/node_modules/.cache/debian-kernel
[ ! -e "$target/release" ] || exit 0

package=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2 }')
rm -rf "$target"
mkdir -p "$target"
cd "$target"
apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package"
dpkg-deb --extract ./*.deb .
rm ./*.deb
[ -d lib ] || ln -s usr/lib lib
release=$(ls lib/modules)
depmod --basedir . "$release"
echo "$release" >release
