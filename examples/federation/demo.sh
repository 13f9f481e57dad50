#!/usr/bin/env bash
# Starts a coordinator and three sites on loopback, audits across them with masked sums, shows one site's ledger, and stops them.
# Usage: demo.sh [FOLDER]. The files stay in FOLDER, which must be new. POISONAUDIT names the tool, if it is not on the PATH.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=${1:-$(mktemp -d)/demo}
sites=(north east south)
mkdir "$work"

tool=("${POISONAUDIT:-poisonaudit}")
if [[ ${tool[0]} == *.dll ]]; then
  tool=(dotnet "${tool[0]}")
elif ! command -v "${tool[0]}" > /dev/null; then
  echo "Building the tool" >&2
  dotnet build "$here/../../src/PoisonAudit.Cli" --nologo --verbosity quiet >&2
  tool=(dotnet "$here/../../src/PoisonAudit.Cli/bin/Debug/net10.0/poisonaudit.dll")
fi

started=()
trap 'kill "${started[@]}" 2> /dev/null; wait' EXIT

# Waits until a process has logged a line, or has ended.
await() {
  until grep -qs "$2" "$work/$1.log"; do
    kill -0 "$3" 2> /dev/null || { cat "$work/$1.log" >&2; exit 1; }
    sleep 0.1
  done
}

administrator=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
POISONAUDIT_TOKEN=$administrator "${tool[@]}" serve --state "$work/coordinator" --urls http://127.0.0.1:0 &> "$work/coordinator.log" &
started+=($!)
await coordinator '^Listening on' $!
server=$(sed -n 's/^Listening on //p' "$work/coordinator.log")
echo "The coordinator is at $server" >&2

# Each site pins the others' keys. Real sites give each other these fingerprints directly, never through the coordinator.
{
  cat "$here/policy.yaml"
  echo "peers:"
  for site in "${sites[@]}"; do
    fingerprint=$("${tool[@]}" site key --state "$work/$site")
    echo "  $site: $fingerprint"
  done
} > "$work/policy.yaml"

for site in "${sites[@]}"; do
  grep -E "^(site|$site)," "$here/../registry.csv" > "$work/$site.csv"
  "${tool[@]}" site check "$here/network.yaml" --name "$site" --data "$work/$site.csv" --policy "$work/policy.yaml" > /dev/null
  token=$(POISONAUDIT_TOKEN=$administrator "${tool[@]}" site invite "$site" --server "$server")
  POISONAUDIT_SITE_TOKEN=$token "${tool[@]}" site run --server "$server" \
    --data "$work/$site.csv" --state "$work/$site" --policy "$work/policy.yaml" &> "$work/$site.log" &
  started+=($!)
done

for index in "${!sites[@]}"; do
  await "${sites[index]}" 'Connected to the coordinator' "${started[index + 1]}"
done

POISONAUDIT_TOKEN=$administrator "${tool[@]}" audit "$here/network.yaml" --server "$server" --out "$work/result"

printf '\nThe first of what site north was asked, and sent:\n'
"${tool[@]}" site ledger --state "$work/north" | sed -n 1,25p
printf '\nThe result is in %s\nFor each reply before and after masking: poisonaudit site ledger --state %s --json\n' \
  "$work/result" "$work/north"
