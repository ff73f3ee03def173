version: "2"
run:
  build-tags: [docker]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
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
