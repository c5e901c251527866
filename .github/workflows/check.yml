name: Check

on:
  push:
    branches: ['**']
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  debian:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: rust:1.95-bookworm
      # Swift runs in a chroot, which needs mounts of its own.
      options: --init --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  android:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # The emulator will not start with less than 7.4 GB free, and a runner promises only 14 GB before the builds.
      - run: sudo rm -rf /usr/share/dotnet /usr/local/.ghcup
      # The Android plugin's lint, which a release build runs, can crash on the runner's default JDK 17.
      - run: echo "JAVA_HOME=$JAVA_HOME_21_X64" >>"$GITHUB_ENV"
      - uses: gradle/actions/setup-gradle@v6
        with:
          cache-disabled: true
      - run: sudo apt-get update && sudo apt-get install -y qrencode
      - run: make aar apk
      - run: ./gradlew test
      - name: Let the emulator use KVM
        run: sudo chmod a+rw /dev/kvm
      - uses: reactivecircus/android-emulator-runner@v2
        with:
          api-level: 35
          arch: x86_64
          script: scripts/gradle -Pabis=x86_64 connectedDebugAndroidTest
      # A release takes this file, and builds no other.
      - uses: actions/upload-artifact@v7
        with:
          name: release-sample
          path: ~/.cache/matrix-qr-login/android/matrix-qr-login-sample.apk
          if-no-files-found: error

  apple-classic-linker:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
      - run: make link-check-apple

  apple:
    strategy:
      fail-fast: false
      matrix:
        # Xcode 16, the oldest that the package supports, and a later one.
        runner: [macos-15, macos-26]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # One call, so that the XCFrameworks are built once. The package's tests raise a panic and run the transport table.
      - run: make test-xcframework ios-app test-simulator
