# What test_wine.sh and test_old_mac.sh share. Usage: source platform.sh NAME
# An environment is built once, outside the checkout, and kept.
command -v micromamba >/dev/null || { echo "This needs micromamba, from conda-forge, on the PATH." >&2; exit 2; }
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
cache=$(realpath -m "${ISOFACT_PLATFORMS:-${XDG_CACHE_HOME:-$HOME/.cache}/isofact-platforms}")
[[ $cache/ != "$checkout"/* ]] || { echo "ISOFACT_PLATFORMS must be outside the checkout." >&2; exit 2; }
environment=$cache/$1
mkdir -p "$cache"
export OPENBLAS_NUM_THREADS=1 PYTHONNOUSERSITE=1

is_built() { [[ $(cat "$environment/.packages" 2>/dev/null) == "$*" ]]; }
mark_built() { echo "$*" >"$environment/.packages"; }

# Enters a copy in a folder named isofact, so that the package is found without a link, and edits cannot disturb a run.
copy_checkout() {
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  mkdir "$scratch/isofact"
  tar -C "$checkout" --anchored --exclude={'./.[!c]*',./build,./dist,./out} -c . | tar -C "$scratch/isofact" -x
  [[ ! -d $checkout/../shared ]] || cp -r "$checkout/../shared/." "$scratch/shared"
  cd "$scratch/isofact"
}

show_versions='
import importlib.metadata, platform
wanted = {"pip", "numpy", "scipy", "matplotlib", "pandas", "geopandas", "rasterio", "numba"}
found = {d.metadata["Name"] + " " + d.version for d in importlib.metadata.distributions()}
print(f"Python {platform.python_version()} on {platform.system()}", *sorted(f for f in found if f.split()[0] in wanted), sep=", ")'
