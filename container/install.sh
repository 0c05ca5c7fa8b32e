#!/bin/sh
# Gives the image redis-cli, and the names and paths that the images of Redis, Redis Stack and Valkey have.
set -eu

# Both of these are under the BSD licence, which Redis left after 7.2. Debian 13 has the first, and Debian 12 the second.
apt-get update -qq
if apt-cache show valkey-tools >/dev/null 2>&1; then
  maker=valkey package=valkey-tools
else
  maker=redis package='redis-tools=5:7.0.*'
fi
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$package" >/dev/null
# The checkers are whole servers. The licence stays in /usr/share/doc.
rm -r /usr/bin/$maker-check-* /usr/bin/$maker-benchmark /var/lib/apt/lists/*
apt-get clean
test -f /usr/share/doc/$maker-tools/copyright

for folder in /usr/local/bin /usr/bin /opt/redis-stack/bin; do
  mkdir -p $folder
  for name in redis-server redis-stack-server valkey-server; do ln -s /opt/respjson/dist/cli.js $folder/$name; done
  for name in redis-cli valkey-cli; do [ -e $folder/$name ] || ln -s /usr/bin/$maker-cli $folder/$name; done
done
ln -s /opt/respjson/dist/cli.js /usr/local/bin/respjson
ln -s /opt/respjson/container/healthcheck.sh /usr/local/bin/healthcheck
for path in /usr/local/bin/docker-entrypoint.sh /entrypoint.sh; do ln -sf /opt/respjson/container/entrypoint.sh $path; done

install -d -o 1000 -g 1000 /data
