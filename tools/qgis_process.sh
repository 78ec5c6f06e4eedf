#!/usr/bin/env bash
# Runs qgis_process on this checkout, with no screen and a scratch profile. Arguments are qgis_process's own.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export QT_QPA_PLATFORM=offscreen QGIS_CUSTOM_CONFIG_PATH="$root/build/profile" QGIS_PLUGINPATH="$root/.venv/src"
export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-$root/build/runtime} PATH="/usr/bin:$PATH"
PYTHONPATH=$("$root/.venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')
export PYTHONPATH
mkdir -p "$root/build"
[[ -d $XDG_RUNTIME_DIR ]] || mkdir -m 700 "$XDG_RUNTIME_DIR"
# Debian 12's qgis_process is a wrapper that does not work.
program=$(command -v qgis_process.bin || command -v qgis_process)
grep -rqs '^isofact=true' "$QGIS_CUSTOM_CONFIG_PATH" || "$program" plugins enable isofact >/dev/null
exec "$program" "$@"
