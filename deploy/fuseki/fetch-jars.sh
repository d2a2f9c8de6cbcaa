#!/bin/sh
# Fill target/lib with the jars that pom.xml declares, unless it holds them already.
set -eu
cd "$(dirname "$0")"

cmp -s pom.xml target/fetched-pom.xml && exit

if ! command -v mvn >/dev/null; then
    echo "Fuseki's jars are fetched with Maven, but mvn is not on the PATH." >&2
    exit 127
fi

# Jars of an earlier version would stay on the class path.
rm -rf target
mvn --batch-mode --quiet package
# Written last, so that an interrupted download is repeated.
cp pom.xml target/fetched-pom.xml
