name: lightyear
description: Prove properties of BGP configurations, and annotate the lines that break them
inputs:
  props:
    description: The property file
    default: lightyear.yaml
  configs:
    description: The folder of configurations, if not the one that the file names
    default: ""
  baseline:
    description: A JSON report whose findings do not fail the job
    default: ""
  sarif:
    description: A file to write SARIF into, for code scanning
    default: ""
  binary:
    description: The path of a lightyear program that is already built, such as a static one from "make package". Without it, one is built
    default: ""
runs:
  using: composite
  steps:
    - uses: actions/setup-go@v5
      if: inputs.binary == ''
      with:
        go-version-file: ${{ github.action_path }}/go.mod
        cache: false
    - name: Build lightyear
      if: inputs.binary == ''
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        scripts/install-deps.sh
        go build -trimpath -buildvcs=false -o "$RUNNER_TEMP/lightyear" ./cmd/lightyear
    - name: Verify
      shell: bash
      # Inputs come through the environment, where no text of theirs is run.
      env:
        PROPS: ${{ inputs.props }}
        CONFIGS: ${{ inputs.configs }}
        BASELINE: ${{ inputs.baseline }}
        SARIF: ${{ inputs.sarif }}
        BINARY: ${{ inputs.binary }}
      run: |
        verify=("${BINARY:-$RUNNER_TEMP/lightyear}" verify --props "$PROPS" ${CONFIGS:+--configs "$CONFIGS"} ${BASELINE:+--baseline "$BASELINE"})
        status=0
        "${verify[@]}" --format github || status=$?
        if [ -n "${GITHUB_STEP_SUMMARY:-}" ] && [ "$status" -ne 2 ]; then
          "${verify[@]}" --format markdown >>"$GITHUB_STEP_SUMMARY" || [ $? -ne 2 ]
        fi
        if [ -n "$SARIF" ] && [ "$status" -ne 2 ]; then
          "${verify[@]}" --format sarif --output "$SARIF" || [ $? -ne 2 ]
        fi
        exit "$status"
