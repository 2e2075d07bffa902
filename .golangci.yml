version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - nilerr
    - unconvert
    - wastedassign
  settings:
    misspell:
      ignore-rules: [teh] # an author of the HDP papers
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
