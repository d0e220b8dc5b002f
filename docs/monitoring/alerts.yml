# Prometheus alert rules for the metrics of "actool status --prometheus".
groups:
  - name: ac-iosched
    rules:
      - alert: AcFellBackToAnotherScheduler
        expr: ac_iosched_active == 0 and ac_iosched_installed == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} is installed for ac, but runs another scheduler"
          description: Run 'actool status' there. It gives the cause and the fix.

      - alert: AcNoModuleForNextKernel
        expr: ac_iosched_next_kernel_module_built == 0
        # DKMS builds the module a little after the kernel is unpacked.
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} will boot {{ $labels.kernel }} without ac"
          description: Run 'actool status' there before you reboot. It gives the cause and the fix.

      - alert: AcRequestsStalled
        expr: ac_iosched_requests_queued > 0 and rate(ac_iosched_requests_completed_total[2m]) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Requests wait for {{ $labels.device }} on {{ $labels.instance }}, and none finishes"
          description: Look for errors of the drive in the kernel's log, and check that the metrics file is still being written.
