#!/bin/sh
# Starts a ready-made hook: run.sh <name> <stage>. The launcher in a workspace calls this, so its arguments must stay.
folder=${0%/*}
if [ ! -f "$folder/$1.mjs" ]; then
  echo "The package opencode-evolve in ${folder%/dist/ready} has no ready-made hook \"$1\". Upgrade the package." >&2
  exit 1
fi

if [ -z "$NODE_IS_TOO_OLD" ] && command -v node >/dev/null; then
  exec node "$folder/start.cjs" "$@"
fi

# What runs the plugin is Node, or else opencode, whose Bun would read the workspace's .env and bunfig.toml unless told not to.
unset NODE_IS_TOO_OLD
export BUN_BE_BUN=1 BUN_OPTIONS='--no-env-file --no-install --config=/dev/null'
exec "${OPENCODE_EVOLVE_RUNTIME:?is not set, and Node 20 or later is not on the PATH}" "$folder/start.cjs" "$@"
