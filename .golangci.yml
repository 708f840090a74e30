version: "2"
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nolintlint
    - unconvert
    - usestdlibvars
  settings:
    # Imports point only down the list of folders in docs/architecture.md. Tests may use whatever they need.
    depguard:
      rules:
        server:
          files: ["${base-path}/server/**", "!$test"]
          list-mode: lax
          deny: &upward [{pkg: oagsrv/, desc: imports point only down}]
          allow: [oagsrv/server, oagsrv/importer, oagsrv/exec, oagsrv/planner, oagsrv/source, oagsrv/joins,
            oagsrv/sql, oagsrv/catalog, oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        importer:
          files: ["${base-path}/importer/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/importer, oagsrv/exec, oagsrv/planner, oagsrv/source, oagsrv/joins, oagsrv/sql,
            oagsrv/catalog, oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        exec:
          files: ["${base-path}/exec/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/exec, oagsrv/planner, oagsrv/source, oagsrv/joins, oagsrv/sql, oagsrv/catalog,
            oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        planner:
          files: ["${base-path}/planner/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/planner, oagsrv/source, oagsrv/joins, oagsrv/sql, oagsrv/catalog, oagsrv/estimator,
            oagsrv/spill, oagsrv/internal]
        source:
          files: ["${base-path}/source/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/source, oagsrv/joins, oagsrv/sql, oagsrv/catalog, oagsrv/estimator, oagsrv/spill,
            oagsrv/internal]
        joins:
          files: ["${base-path}/joins/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/joins, oagsrv/catalog, oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        sql:
          files: ["${base-path}/sql/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/sql, oagsrv/catalog, oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        catalog:
          files: ["${base-path}/catalog/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/catalog, oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        estimator:
          files: ["${base-path}/estimator/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/estimator, oagsrv/spill, oagsrv/internal]
        spill:
          files: ["${base-path}/spill/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/spill, oagsrv/internal]
        internal:
          files: ["${base-path}/internal/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [oagsrv/internal]
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
