name: steplint
description: Checks STEP, IFC and other ISO 10303 files against every rule of their EXPRESS schema.

inputs:
  paths:
    description: The files and folders to check, one to a line. Without any, the working folder is checked.
    default: ""
  arguments:
    description: More options for `steplint check`, separated by white space. Quotes have no special meaning.
    default: ""
  working-directory:
    description: The folder to run in, from the root of the repository.
    default: "."
  sarif-file:
    description: Where to write a SARIF document too, for code scanning, from the root of the repository.
    default: ""

runs:
  using: composite
  steps:
    - shell: bash
      env:
        INPUT_PATHS: ${{ inputs.paths }}
        INPUT_ARGUMENTS: ${{ inputs.arguments }}
        INPUT_WORKING_DIRECTORY: ${{ inputs.working-directory }}
        INPUT_SARIF_FILE: ${{ inputs.sarif-file }}
      run: |
        if ! command -v steplint >/dev/null; then
          if ! command -v cargo >/dev/null; then
            echo "::error title=steplint::Neither steplint nor cargo is on PATH. Install one in an earlier step."
            exit 2
          fi
          # In the action's own folder, the repository's choice of a Rust toolchain does not apply.
          (cd "$GITHUB_ACTION_PATH" && cargo install --locked --path . --root "$RUNNER_TEMP/steplint") || exit 2
          echo "$RUNNER_TEMP/steplint/bin" >>"$GITHUB_PATH"
          PATH="$(cd "$RUNNER_TEMP/steplint/bin" && pwd):$PATH"
        fi

        own="$(cd -P "$GITHUB_ACTION_PATH" && pwd)"
        cd "$GITHUB_WORKSPACE" && cd -P -- "${INPUT_WORKING_DIRECTORY:-.}" || exit 2

        read -r -d '' -a arguments <<<"$INPUT_ARGUMENTS" || true
        # The action's sources may lie in the workspace, and their test files are faulty on purpose.
        [[ $own != "$PWD"/* ]] || arguments+=(--exclude "/${own#"$PWD"/}/")
        arguments+=(--)
        while read -r path; do
          [[ -z $path ]] || arguments+=("$path")
        done <<<"${INPUT_PATHS//$'\r'/}"

        sarif="$INPUT_SARIF_FILE"
        [[ $sarif =~ ^(/|[A-Za-z]:) ]] || sarif="$GITHUB_WORKSPACE/$sarif"

        status=0
        steplint check --output-format github "${arguments[@]}" || status=$?
        if [[ -n $INPUT_SARIF_FILE ]]; then
          # This run takes its results from the cache of the first.
          steplint check --output-format sarif --output-file "$sarif" "${arguments[@]}" ||
            status=$(($? > status ? $? : status))
        fi
        exit "$status"
