name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  DOTNET_CLI_TELEMETRY_OPTOUT: 1

# The runner's image has helm, kubectl, kind, Chrome and a Docker engine.
jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
    - uses: actions/checkout@v5
    - uses: actions/setup-dotnet@v5
      with: {global-json-file: global.json}
    - run: make test
    - run: make demo
    - run: make check-packages

  audit:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
    - uses: actions/checkout@v5
    - uses: actions/setup-dotnet@v5
      with: {global-json-file: global.json}
    - run: make audit

  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
    - uses: actions/checkout@v5
    - run: docker build --tag espp:ci .
    - name: Run the demo in the image, which loads the native solvers and the time zones
      run: docker run --rm espp:ci demo
    - name: Install the image with the chart, and place a pod
      run: |
        kind create cluster --wait 2m
        kind load docker-image espp:ci
        helm install espp charts/espp --namespace espp-system --create-namespace --set image.tag=ci --wait
        kubectl apply -f examples/
        kubectl wait pod/toolbox --for=condition=PodScheduled --timeout=2m
    - if: failure()
      run: kubectl --namespace espp-system logs deployment/espp

  kind:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
    - uses: actions/checkout@v5
    - uses: actions/setup-dotnet@v5
      with: {global-json-file: global.json}
    - run: make e2e
