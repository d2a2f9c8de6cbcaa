#!/bin/sh
# Fill target/ with the jars that pom.xml declares and with PinnedReads, unless it is up to date.
set -eu
cd "$(dirname "$0")"

require() {
    command -v "$1" >/dev/null && return
    echo "Fuseki is built with $2, but $1 is not on the PATH." >&2
    exit 127
}

# Each source is copied last, so that an interrupted step is repeated.
if ! cmp -s pom.xml target/fetched-pom.xml; then
    require mvn Maven
    # Jars of an earlier version would stay on the class path.
    rm -rf target
    mvn --batch-mode --quiet package
    cp pom.xml target/fetched-pom.xml
fi

if ! cmp -s PinnedReads.java target/compiled.java; then
    require javac "a JDK"
    javac --release 17 -proc:none -cp "target/lib/*" -d target/classes PinnedReads.java
    cp PinnedReads.java target/compiled.java
fi
