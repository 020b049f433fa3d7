# Replaces itself with the Node that was installed beside us, so that signals reach the real
# process. The system's Node may be older, and is the last resort.
folder=${0%/*}
while [ -n "$folder" ]; do
  [ -x "$folder/node_modules/node/bin/node" ] && exec "$folder/node_modules/node/bin/node" "$@"
  folder=${folder%/*}
done
exec node "$@"
