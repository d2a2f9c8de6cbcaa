#!/bin/sh
# Run Fuseki in the foreground, with its database in FOLDER.
#
#   FUSEKI_LISTEN   "loopback" (the default) or "all"; Fuseki asks nobody for a password
#   JAVA_HOME       the Java to use, if it is 21 or later; otherwise find-java.sh looks for one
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
java=$("$here/find-java.sh" java)
# After an upgrade of this folder, the jars of the version before would otherwise run on unnoticed.
if ! cmp -s "$here/pom.xml" "$here/target/fetched-pom.xml" ||
    ! cat "$here"/*.java | cmp -s - "$here/target/compiled.java"; then
    echo "Fuseki is not built, or was built from an earlier version. Run $here/build.sh first." >&2
    exit 1
fi

mkdir -p "$1"
cd "$1"

# Jena parses and evaluates by recursion, so long requests need the large stack.
# Its SPARQL lexer is one huge method, which the JVM would otherwise never compile.
# The jars come first, since an archive of their classes fits only the start of the class path.
# shellcheck disable=SC2086
exec "$java" -Xss64m -XX:-DontCompileHugeMethods ${JAVA_OPTIONS:-} \
    -Dlog4j2.configurationFile="$here/log4j2.properties" \
    -Dfuseki.host="$host" -Dfuseki.port="${2:-3030}" \
    -cp "$here/target/lib/*:$here/target/classes" org.apache.jena.fuseki.main.cmds.FusekiServerBasicCmd \
    --config "$here/config.ttl" --jetty "$here/jetty.xml" --no-cors
