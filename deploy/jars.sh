# Sourced by the scripts that run a Java server. They define `fail`.

# fetch_jars NAME TITLE: sets $jars to the folder with the jars of NAME-local.pom.xml, fetched the first time.
fetch_jars() {
  command -v java >/dev/null || fail "java is not on the PATH: install Java 17 or later"
  local pom
  pom=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)/$1-local.pom.xml
  jars=${XDG_CACHE_HOME:-$HOME/.cache}/graphwarden/$1-$(cksum <"$pom" | cut -d' ' -f1)
  [[ ! -d $jars/lib ]] || return 0
  command -v mvn >/dev/null || fail "mvn is not on the PATH: install Maven, which fetches the jars once"
  echo "$1-local: fetching $2 into $jars" >&2
  mkdir -p "$jars"
  # Fetched aside and then moved, so that an interrupted fetch is never taken for a whole one.
  draft=$(mktemp -d "$jars/draft.XXXXXX")
  trap 'rm -rf "$draft"' EXIT
  mvn --batch-mode --quiet --file "$pom" \
    org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies \
    -DincludeScope=runtime -DoutputDirectory="$draft/lib" >&2 || fail "Maven could not fetch $2"
  mv "$draft/lib" "$jars/" 2>/dev/null || [[ -d $jars/lib ]] # Another start may have got there first.
  rm -rf "$draft"
}
