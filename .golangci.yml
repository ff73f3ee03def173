version: "2"
run:
  build-tags: [docker, slurm]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    depguard:
      # Imports point down the list in docs/architecture.md. Tests and their helpers may reach up.
      rules:
        internal:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/testkit/**", "!$test"]
          deny: &module
            - {pkg: github.com/tilegp/tilegp/, desc: imports point down the layout}
          allow:
            - github.com/tilegp/tilegp/internal
        covariance:
          list-mode: lax
          files: ["${base-path}/covariance/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        tlr:
          list-mode: lax
          files: ["${base-path}/tlr/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        tasks:
          list-mode: lax
          files: ["${base-path}/tasks/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        multilevel:
          list-mode: lax
          files: ["${base-path}/multilevel/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/multilevel
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        worker:
          list-mode: lax
          files: ["${base-path}/worker/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/worker
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        scheduler:
          list-mode: lax
          files: ["${base-path}/scheduler/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/scheduler
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/internal/queue
        cluster:
          list-mode: lax
          files: ["${base-path}/cluster/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/cluster
            - github.com/tilegp/tilegp/scheduler
            - github.com/tilegp/tilegp/worker
            - github.com/tilegp/tilegp/multilevel
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        variogram:
          list-mode: lax
          files: ["${base-path}/variogram/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/variogram
            - github.com/tilegp/tilegp/cluster
            - github.com/tilegp/tilegp/scheduler
            - github.com/tilegp/tilegp/worker
            - github.com/tilegp/tilegp/multilevel
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        likelihood:
          list-mode: lax
          files: ["${base-path}/likelihood/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/likelihood
            - github.com/tilegp/tilegp/variogram
            - github.com/tilegp/tilegp/cluster
            - github.com/tilegp/tilegp/scheduler
            - github.com/tilegp/tilegp/worker
            - github.com/tilegp/tilegp/multilevel
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        kriging:
          list-mode: lax
          files: ["${base-path}/kriging/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/kriging
            - github.com/tilegp/tilegp/likelihood
            - github.com/tilegp/tilegp/variogram
            - github.com/tilegp/tilegp/cluster
            - github.com/tilegp/tilegp/scheduler
            - github.com/tilegp/tilegp/worker
            - github.com/tilegp/tilegp/multilevel
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        dataset:
          list-mode: lax
          files: ["${base-path}/dataset/**", "!$test"]
          deny: *module
          allow:
            - github.com/tilegp/tilegp/dataset
            - github.com/tilegp/tilegp/kriging
            - github.com/tilegp/tilegp/likelihood
            - github.com/tilegp/tilegp/variogram
            - github.com/tilegp/tilegp/cluster
            - github.com/tilegp/tilegp/scheduler
            - github.com/tilegp/tilegp/worker
            - github.com/tilegp/tilegp/multilevel
            - github.com/tilegp/tilegp/tasks
            - github.com/tilegp/tilegp/tlr
            - github.com/tilegp/tilegp/covariance
            - github.com/tilegp/tilegp/internal
        likelihood-problem:
          list-mode: lax
          files: ["${base-path}/likelihood/internal/problem/**", "!$test"]
          deny:
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/method, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/catalog, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/stored, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/search, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/estimator, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/posterior, desc: data flows from problem to method to search}
        likelihood-method:
          list-mode: lax
          files: ["${base-path}/likelihood/internal/method/**", "!$test"]
          deny:
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/catalog, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/stored, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/search, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/estimator, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/posterior, desc: data flows from problem to method to search}
        likelihood-stored:
          list-mode: lax
          files: ["${base-path}/likelihood/internal/stored/**", "!$test"]
          deny:
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/catalog, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/search, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/estimator, desc: data flows from problem to method to search}
            - {pkg: github.com/tilegp/tilegp/likelihood/internal/posterior, desc: data flows from problem to method to search}
        examples:
          list-mode: lax
          files: ["${base-path}/examples/**", "!$test"]
          deny:
            - {pkg: github.com/tilegp/tilegp/internal, desc: an example uses the public API alone}
    staticcheck:
      checks: [all, -QF1005] # math.Pow(x, 2) reads as the formula does
  exclusions:
    generated: strict
    presets: [std-error-handling]
    rules:
      - {text: dot-imports, source: mmcloughlin/avo} # avo's instructions are meant to read as assembly
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
