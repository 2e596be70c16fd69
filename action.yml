name: pkgbuild
description: Builds IPS packages for illumos and Solaris from recipes, and verifies that they install.

inputs:
  recipes:
    description: The recipes, or folders of them, one a line.
    default: .
  archive:
    description: The .p5p file to write. If it is there already, the summary shows what has changed since.
    default: dist/packages.p5p
  vars:
    description: Values for the recipes' variables, as NAME=VALUE, one a line.
    default: ""
  platform:
    description: The system to build for, in place of the recipes' own.
    default: ""
  flags:
    description: Further flags of pkgbuild build, one a line, such as --sbom or --compression=best.
    default: ""

outputs:
  archive:
    description: The path of the archive.
    value: ${{ steps.build.outputs.archive }}
  fmris:
    description: The full names of the packages that were built, as a JSON list.
    value: ${{ steps.build.outputs.fmris }}

runs:
  using: composite
  steps:
    - id: prepare
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" prepare'
    - id: cache
      uses: actions/cache@v4
      with:
        path: ${{ steps.prepare.outputs.bin }}
        key: pkgbuild-${{ runner.os }}-${{ runner.arch }}-${{ steps.prepare.outputs.sources }}
    # A Go that the job has already is left in place, and fetches the version that pkgbuild needs by itself.
    - if: steps.cache.outputs.cache-hit != 'true' && steps.prepare.outputs.has-go != 'true'
      uses: actions/setup-go@v5
      with:
        go-version-file: ${{ github.action_path }}/go.mod
        cache: false
    - if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" compile'
    - id: build
      shell: bash
      run: '"$GITHUB_ACTION_PATH/scripts/action" build'
      # Inputs go through the environment, so that no text of theirs is run by the shell.
      env:
        INPUT_RECIPES: ${{ inputs.recipes }}
        INPUT_ARCHIVE: ${{ inputs.archive }}
        INPUT_VARS: ${{ inputs.vars }}
        INPUT_PLATFORM: ${{ inputs.platform }}
        INPUT_FLAGS: ${{ inputs.flags }}
