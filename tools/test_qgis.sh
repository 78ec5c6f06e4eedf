#!/usr/bin/env bash
# Runs the tests on the QGIS of another Debian release, in a chroot that is built once and kept. Needs root.
# Usage: test_qgis.sh SUITE [pytest's arguments]
#
# The checkout is copied in, never mounted, and every mount is private to this run and ends with it.
# So deleting a chroot, at any time, cannot reach anything outside it.
set -euo pipefail
suite=${1:-}
[[ $suite =~ ^[a-z]+$ ]] || { echo "Name a Debian release, as in: make test-qgis SUITE=trixie" >&2; exit 2; }
((EUID == 0)) || { echo "A chroot needs root: run this with sudo." >&2; exit 2; }
if [[ ${ISOFACT_OWN_MOUNTS:-} != "$$" ]]; then
  ISOFACT_OWN_MOUNTS=$$ exec unshare --mount --propagation private "$BASH" "$0" "$@"
fi
shift

checkout=$(cd "$(dirname "$0")/.." && pwd -P)
cache=$(realpath -m "${ISOFACT_CHROOTS:-${XDG_CACHE_HOME:-$HOME/.cache}/isofact-chroots}")
[[ $cache/ != "$checkout"/* ]] || { echo "ISOFACT_CHROOTS must be outside the checkout." >&2; exit 2; }
root=$cache/$suite
mkdir -p "$cache"
exec 9>"$root.lock"
flock --nonblock 9 || { echo "Waiting for another run in $root"; flock 9; }

bootstrap() {
  local free source
  free=$(df --output=avail --block-size=1G "$cache" | tail -1)
  ((free >= 5)) || { echo "A chroot needs 5 GB, and $cache has $((free)). Set ISOFACT_CHROOTS." >&2; exit 1; }
  # apt fails at once if the build of another release is using it.
  flock "$cache/apt.lock" apt-get update -qq
  command -v debootstrap >/dev/null || flock "$cache/apt.lock" apt-get install -y -qq debootstrap
  source=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
  [[ -n $source ]] || { echo "This machine's apt has no Debian source to build a chroot from." >&2; exit 1; }
  rm -rf --one-file-system "$root"
  echo "Building $root, which takes some minutes"
  # Every release uses sid's script, and an old debootstrap does not know the newer names.
  debootstrap --variant=minbase "$suite" "$root" "$source" /usr/share/debootstrap/scripts/sid >"$root.log" ||
    { tail "$root.log" >&2; exit 1; }
  echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
  touch "$root/.bootstrapped"
}
[[ -e $root/.bootstrapped ]] || bootstrap

# apt and pip reach their packages as they do outside.
cp --dereference /etc/resolv.conf /etc/hosts "$root/etc/"
cp --dereference "${PIP_CERT:-/etc/ssl/certs/ca-certificates.crt}" "$root/etc/host-certificates.crt"
apt-config dump | sed -nE '/^Acquire::(Check-|https?::Proxy)/p' >"$root/etc/apt/apt.conf.d/99host"
environment=(HOME=/root OPENBLAS_NUM_THREADS=1 LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin PIP_CERT=/etc/host-certificates.crt)
for name in http_proxy https_proxy no_proxy PIP_INDEX_URL OPENBLAS_CORETYPE OPENBLAS_L2_SIZE TERM; do
  [[ -z ${!name:-} ]] || environment+=("$name=${!name}")
done

mkdir -p "$root"/{venv,copy,dev/shm}
mount -t proc proc "$root/proc"
for folder in copy tmp dev/shm; do mount -t tmpfs tmpfs "$root/$folder"; done
mkdir -p "$root/copy/isofact/.venv"
mount --bind "$root/venv" "$root/copy/isofact/.venv"
tar -C "$checkout" --anchored --exclude={'./.[!c]*',./build,./dist,./out} -c . | tar -C "$root/copy/isofact" -x
[[ ! -d $checkout/../shared ]] || cp -r "$checkout/../shared/." "$root/copy/shared"

exec env -i "${environment[@]}" "$(command -v chroot)" "$root" bash -ec '
  cd /copy/isofact
  tools/setup.sh
  apt-get clean
  dpkg-query --show qgis python3 python3-numpy python3-scipy python3-gdal
  exec .venv/bin/pytest -q -n 2 --dist worksteal "$@"' pytest "$@"
