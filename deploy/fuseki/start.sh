#!/bin/sh
# Run Fuseki in the foreground, with its database in FOLDER.
#
#   FUSEKI_LISTEN   "loopback" (the default) or "all"; Fuseki asks nobody for a password
#   JAVA_OPTIONS    further flags for the JVM, such as -Xmx4g
set -eu

if [ $# -lt 1 ] || [ $# -gt 2 ]; then
    echo "usage: $0 FOLDER [PORT]" >&2
    exit 2
fi

case ${FUSEKI_LISTEN:-loopback} in
    loopback) host=localhost ;;
    all) host=0.0.0.0 ;;
    *)
        echo "FUSEKI_LISTEN must be loopback or all, not $FUSEKI_LISTEN." >&2
        exit 2
        ;;
esac

here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"
# no-load.ttl lets Jena read its configuration under this one name.
cp -f "$here/config.ttl" running-config.ttl

# Jena parses and evaluates by recursion, so long requests need the large stack.
# Its SPARQL lexer is one huge method, which the JVM would otherwise never compile.
# shellcheck disable=SC2086
exec java -Xss64m -XX:-DontCompileHugeMethods ${JAVA_OPTIONS:-} \
    -Dlog4j2.configurationFile="$here/log4j2.properties" \
    -DLocationMap="$here/no-load.ttl" \
    -Dfuseki.host="$host" -Dfuseki.port="${2:-3030}" \
    -cp "$here/target/classes:$here/target/lib/*" org.apache.jena.fuseki.main.cmds.FusekiMainCmd \
    --config running-config.ttl --jetty "$here/jetty.xml" --no-cors
