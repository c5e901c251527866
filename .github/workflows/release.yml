name: Release

# Started by hand. It makes the tag itself, since Xcode needs the tag's commit to hold the generated Swift.
on: workflow_dispatch

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  version:
    runs-on: ubuntu-24.04
    outputs:
      tag: ${{ steps.name.outputs.tag }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - name: The version in Cargo.toml has no tag yet
        id: name
        run: |
          tag=v$(cargo pkgid | sed 's/.*[#@]//')
          test "$(gh api "repos/$GITHUB_REPOSITORY/git/matching-refs/tags/$tag" --jq "any(.ref == \"refs/tags/$tag\")")" = false
          echo "tag=$tag" >>"$GITHUB_OUTPUT"
        env:
          GH_TOKEN: ${{ github.token }}

  check:
    needs: version
    uses: ./.github/workflows/check.yml

  desktop:
    needs: version
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    steps:
      - name: Keep the scripts' line endings on Windows
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # Windows has no make.
      - run: |
          for library in matrix-qr-login matrix-qr-login-slim matrix-qr-login-testkit; do
            bindings/kotlin/scripts/build-desktop release "$library" "desktop/$library"
          done
      - uses: actions/upload-artifact@v7
        with:
          name: desktop-${{ matrix.runner }}
          path: desktop
          if-no-files-found: error

  android:
    needs: desktop
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v8
        with:
          pattern: desktop-*
          merge-multiple: true
          path: desktop
      - run: echo "JAVA_HOME=$JAVA_HOME_21_X64" >>"$GITHUB_ENV"
      - run: make maven-release DESKTOP_LIBRARIES=desktop
        env:
          MAVEN_GROUP: ${{ vars.MAVEN_GROUP }}
      - uses: actions/upload-artifact@v7
        with:
          name: release-android
          path: ~/.cache/matrix-qr-login/kotlin/release
          if-no-files-found: error

  apple:
    needs: version
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - run: make swift-release RELEASE_URL="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/$TAG"
        env:
          TAG: ${{ needs.version.outputs.tag }}
      - uses: actions/upload-artifact@v7
        with:
          name: release-apple
          path: ~/.cache/matrix-qr-login/swift/release/*.zip
          if-no-files-found: error

  # The only job that may write to the repository. It runs none of the project's code.
  attach:
    needs: [version, check, android, apple]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      TAG: ${{ needs.version.outputs.tag }}
      FILES: files
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          pattern: release-*
          merge-multiple: true
          path: ${{ env.FILES }}
      - name: Tag a commit, on no branch, that adds the slim Swift package's generated sources and manifest
        run: |
          unzip -q "$FILES/MatrixQRLoginSlim.zip" -d "$RUNNER_TEMP"
          cp -R "$RUNNER_TEMP"/MatrixQRLoginSlim/{Package.swift,bindings} .
          git switch --detach
          git add --force Package.swift bindings/swift/Sources
          git -c user.name='github-actions[bot]' -c user.email='github-actions[bot]@users.noreply.github.com' \
            commit --message "Release $TAG"
          git push origin "HEAD:refs/tags/$TAG"
      - run: (cd "$FILES" && sha256sum -- *) >"$RUNNER_TEMP/SHA256SUMS"
      - run: gh release create "$TAG" "$FILES"/* "$RUNNER_TEMP/SHA256SUMS" --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}

  # A condition cannot read a secret, so the job's environment says which are set.
  publish:
    needs: attach
    runs-on: ubuntu-24.04
    env:
      TO_CARGO: ${{ secrets.CARGO_REGISTRY_TOKEN != '' }}
      TO_MAVEN: ${{ secrets.MAVEN_PASSWORD != '' }}
      MAVEN_GROUP: ${{ vars.MAVEN_GROUP }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v8
        with:
          pattern: desktop-*
          merge-multiple: true
          path: desktop
      - run: echo "JAVA_HOME=$JAVA_HOME_21_X64" >>"$GITHUB_ENV"
      # Built first, so that no dependency's build script runs beside the secrets.
      - if: env.TO_MAVEN == 'true'
        run: make maven-release DESKTOP_LIBRARIES=desktop
      - if: env.TO_MAVEN == 'true'
        run: make maven-publish DESKTOP_LIBRARIES=desktop
        env:
          MAVEN_URL: ${{ vars.MAVEN_URL }}
          MAVEN_USERNAME: ${{ vars.MAVEN_USERNAME }}
          MAVEN_PASSWORD: ${{ secrets.MAVEN_PASSWORD }}
          MAVEN_GPG_KEY: ${{ secrets.MAVEN_GPG_KEY }}
          MAVEN_GPG_PASSPHRASE: ${{ secrets.MAVEN_GPG_PASSPHRASE }}
      # The checks have built the package, and no dependency's build script should see the token.
      - if: env.TO_CARGO == 'true'
        run: cargo publish --locked --no-verify --package matrix-qr-login --package matrix-qr-login-testkit
        env:
          CARGO_REGISTRY_TOKEN: ${{ secrets.CARGO_REGISTRY_TOKEN }}
