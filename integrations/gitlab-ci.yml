# A GitLab job. Set LIGHTYEAR_REPOSITORY to a git URL of lightyear, and LIGHTYEAR_REF to the commit to use.
# Or set LIGHTYEAR_BINARY to the path of a program that is already built, such as a static one from "make package". Any image will then do.
lightyear:
  image: golang:1.26-bookworm
  variables:
    LIGHTYEAR_REF: main
    LIGHTYEAR_BINARY: ""
    LIGHTYEAR_PROPS: lightyear.yaml
    LIGHTYEAR_BASELINE: ""
    LIGHTYEAR_CACHE: .lightyear-cache
  cache:
    key: lightyear
    paths: [.lightyear-cache]
    when: always
  script:
    - |
      if [ -z "$LIGHTYEAR_BINARY" ]; then
        build=$(mktemp -d)
        git clone --quiet "${LIGHTYEAR_REPOSITORY:?set it to a git URL of lightyear}" "$build"
        git -C "$build" checkout --quiet "$LIGHTYEAR_REF"
        make --silent -C "$build" build
        LIGHTYEAR_BINARY=$build/bin/lightyear
      fi
    - set -- verify --props "$LIGHTYEAR_PROPS" ${LIGHTYEAR_BASELINE:+--baseline "$LIGHTYEAR_BASELINE"}
    - '"$LIGHTYEAR_BINARY" "$@" --format junit --output lightyear.xml || true'
    - '"$LIGHTYEAR_BINARY" "$@"'
  artifacts:
    when: always
    reports:
      junit: lightyear.xml
