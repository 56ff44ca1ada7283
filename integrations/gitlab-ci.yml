# A GitLab job. Set LIGHTYEAR_REPOSITORY to a git URL of lightyear, and LIGHTYEAR_REF to the commit to use.
# Or set LIGHTYEAR_BINARY to the path of a program that is already built, such as a static one from "make package". Any image will then do.
# LIGHTYEAR_PROPS and LIGHTYEAR_BASELINE name the property file and a baseline.
# The defaults are in the script, because a job's own variables would override those at the top of your file.
lightyear:
  image: golang:1.26-bookworm
  cache:
    key: lightyear
    paths: [.lightyear-cache]
    when: always
  script:
    - export LIGHTYEAR_CACHE="${LIGHTYEAR_CACHE:-.lightyear-cache}"
    - |
      if [ -z "${LIGHTYEAR_BINARY:-}" ]; then
        build=$(mktemp -d)
        git clone --quiet "${LIGHTYEAR_REPOSITORY:?set it to a git URL of lightyear}" "$build"
        git -C "$build" checkout --quiet "${LIGHTYEAR_REF:-main}"
        make --silent -C "$build" build
        LIGHTYEAR_BINARY=$build/bin/lightyear
      fi
    - set -- verify --props "${LIGHTYEAR_PROPS:-lightyear.yaml}" ${LIGHTYEAR_BASELINE:+--baseline "$LIGHTYEAR_BASELINE"}
    - '"$LIGHTYEAR_BINARY" "$@" --format codequality --output lightyear-quality.json || true'
    - '"$LIGHTYEAR_BINARY" "$@" --format junit --output lightyear.xml || true'
    - '"$LIGHTYEAR_BINARY" "$@"'
  artifacts:
    when: always
    reports:
      junit: lightyear.xml
      codequality: lightyear-quality.json
