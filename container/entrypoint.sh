#!/bin/sh
# Runs the container's command if it is a program. Anything else is for respjson: flags, a file of settings, or a tool.
set -e

case "${1-}" in
  '' | -*)
    # Where redis-stack looks for its settings. To pass over them could leave out a password.
    case "${1-}" in -v | --version) ;; *) [ ! -f /redis-stack.conf ] || set -- /redis-stack.conf "$@" ;; esac
    ;;
  # A mounted file may be marked executable.
  ping | import | export | check | help | *.conf) ;;
  *) if which "$1" >/dev/null; then exec "$@"; fi ;;
esac
exec respjson "$@"
