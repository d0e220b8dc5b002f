version: "2"

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # The layers of docs/architecture.md. Each rule keeps one layer from all the
    # code below it, so a package that is not named here is in the lowest.
    depguard:
      rules:
        composite-jobs:
          list-mode: lax
          files:
            - $all
            - "!$test"
            - "!**/cmd/actool/**"
            - "!**/kmod/{bench,selftest,doctor,status}/**"
            - "!**/internal/{programs,figures,drivefit}/**"
            - "!**/tracing/{replay,report}/**"
          deny:
            - {pkg: ac-iosched/kmod/bench, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/selftest, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/doctor, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/status, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/replay, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/report, desc: it is in a higher layer}
        jobs:
          list-mode: lax
          files:
            - $all
            - "!$test"
            - "!**/cmd/actool/**"
            - "!**/kmod/{bench,selftest,doctor,status,build,loader,install,guest,probe,scratch,flashdev}/**"
            - "!**/internal/{programs,figures,drivefit}/**"
            - "!**/tracing/{replay,report,record,verify,input}/**"
          deny:
            - {pkg: ac-iosched/kmod/build, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/loader, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/install, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/guest, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/probe, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/scratch, desc: it is in a higher layer}
            - {pkg: ac-iosched/kmod/flashdev, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/record, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/verify, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/input, desc: it is in a higher layer}
        rules:
          list-mode: lax
          files:
            - $all
            - "!$test"
            - "!**/tracing/tracetest/**"
            - "!**/cmd/actool/**"
            - "!**/kmod/{bench,selftest,doctor,status,build,loader,install,guest,probe,scratch,flashdev}/**"
            - "!**/internal/{programs,figures,drivefit,rev1,snapshot,draw}/**"
            - "!**/tracing/{replay,report,record,verify,input,tracefile,conflict}/**"
            - "!**/gen/*.go"
            - "!**/gen/{abi,model,explain,ssd,sim,tune}/**"
          deny:
            - {pkg: ac-iosched/gen$, desc: it is in a higher layer}
            - {pkg: ac-iosched/gen/abi, desc: it is in a higher layer}
            - {pkg: ac-iosched/gen/model, desc: it is in a higher layer}
            - {pkg: ac-iosched/gen/explain, desc: it is in a higher layer}
            - {pkg: ac-iosched/gen/ssd, desc: it is in a higher layer}
            - {pkg: ac-iosched/gen/sim, desc: it is in a higher layer}
            - {pkg: ac-iosched/gen/tune, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/tracefile, desc: it is in a higher layer}
            - {pkg: ac-iosched/tracing/conflict, desc: it is in a higher layer}
            - {pkg: ac-iosched/internal/rev1, desc: it is in a higher layer}
            - {pkg: ac-iosched/internal/snapshot, desc: it is in a higher layer}
            - {pkg: ac-iosched/internal/draw, desc: it is in a higher layer}
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,testing.TB"
        - name: error-return
        - name: exported
          arguments:
            - disableStutteringCheck
        - name: indent-error-flow
        - name: package-comments
        - name: receiver-naming

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
