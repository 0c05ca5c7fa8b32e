#!/bin/sh
# Pings the server where its own arguments say that it listens, since flags and files can move the port.

argument() {
  sed -zn "$2p" "$1/cmdline" 2>/dev/null | tr -d '\0'
}

for process in /proc/[0-9]*; do
  case "$(argument "$process" 2)" in */respjson | */redis-server | */redis-stack-server | */valkey-server) ;; *) continue ;; esac
  case "$(argument "$process" 3)" in ping | import | export | check) continue ;; esac
  cd "$process/cwd" && tail -z -n +3 "$process/cmdline" | xargs -0 respjson ping -- && exit 0
done
exec respjson ping
