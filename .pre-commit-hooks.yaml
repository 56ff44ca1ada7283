- id: lightyear
  name: lightyear
  description: Prove the properties of the BGP configurations
  # pre-commit builds it with Go, which needs Z3's headers (libz3-dev).
  language: golang
  entry: lightyear verify
  args: [--props, lightyear.yaml]
  # A change to any router, or its removal, can break a property.
  pass_filenames: false
  always_run: true
- id: lightyear-installed
  name: lightyear
  description: The same, with the lightyear that is on the PATH, such as a static one
  language: system
  entry: lightyear verify
  args: [--props, lightyear.yaml]
  pass_filenames: false
  always_run: true
