version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - gocognit
    - gocritic
    - gosec
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions:
        # Never fails, by its documentation.
        - crypto/rand.Read
        # After a commit it does nothing, and after an error that error is the one to report.
        - (*database/sql.Tx).Rollback
        - golang.org/x/term.Restore
        # A client that has left cannot be told.
        - (net/http.ResponseWriter).Write
    gocognit:
      min-complexity: 40
    gosec:
      excludes:
        - G104 # errcheck has it.
        - G101 # It takes any constant with "token" or "password" in its name for a secret.
        - G115 # It cannot see the bounds that the code checks before a conversion.
        - G304 # Reading the files that the operator names is the job.
        - G703 # The same.
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      # Messages may start with the name of a setting, such as Server.
      checks: [all, -ST1005]
  exclusions:
    presets: [std-error-handling]
    rules:
      # User stores dictate MD5 and SHA-1.
      - path: internal/passhash/
        text: "G(401|501|505)"
      # Tests start programs, and hold sample passwords.
      - path: (_test\.go|internal/testrig/)
        linters: [gosec]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
