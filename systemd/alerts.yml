# Prometheus alert rules. Each has an entry in docs/how-to/runbook.md, and a case in alerts_test.yml.
groups:
  - name: groundhum
    rules:
      - alert: GroundhumDown
        expr: up{job="groundhum"} == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: The daemon does not answer"
          runbook: docs/how-to/runbook.md#groundhumdown

      - alert: GroundhumRestarting
        expr: changes(groundhum_start_time_seconds[1h]) > 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: The daemon started {{ $value }} times in an hour"
          runbook: docs/how-to/runbook.md#groundhumrestarting

      - alert: GroundhumDiskFull
        expr: groundhum_problems{kind="disk"} > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: The disk is full, nearly full or failing"
          runbook: docs/how-to/runbook.md#groundhumdiskfull

      - alert: GroundhumStageFailing
        expr: groundhum_stage_failing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: The {{ $labels.stage }} stage keeps failing"
          runbook: docs/how-to/runbook.md#groundhumstagefailing

      # A backfill lags too, but its lag shrinks.
      - alert: GroundhumFallingBehind
        expr: groundhum_lag_seconds > 900 and delta(groundhum_lag_seconds[30m]) >= 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: The analysis is {{ $value | humanizeDuration }} behind and not catching up"
          runbook: docs/how-to/runbook.md#groundhumfallingbehind

      # Damage is mostly found at a start, before the counter is first scraped.
      - alert: GroundhumDamagedFiles
        expr: |
          increase(groundhum_damaged_files_total[1h]) > 0
          or (groundhum_damaged_files_total > 0 unless groundhum_damaged_files_total offset 1h)
          or (groundhum_damaged_files_total > 0 and changes(groundhum_start_time_seconds[1h]) > 0)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Damaged files were set aside"
          runbook: docs/how-to/runbook.md#groundhumdamagedfiles

      - alert: GroundhumLinkDown
        expr: avg_over_time(groundhum_link_up[10m]) < 0.5
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: No data from server {{ $labels.server }}"
          runbook: docs/how-to/runbook.md#groundhumlinkdown

      - alert: GroundhumCorruptRecords
        expr: |
          increase(groundhum_link_bad_records_total[1h])
            > 10 + 0.001 * increase(groundhum_link_records_total[1h])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Server {{ $labels.server }} sends corrupt records"
          runbook: docs/how-to/runbook.md#groundhumcorruptrecords

      # Where every station is silent, the alerts on the link and the results say so once.
      - alert: GroundhumStationDown
        expr: |
          groundhum_station_up == 0
          and on (job, instance) max by (job, instance) (groundhum_station_up) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Station {{ $labels.station }} sends no current data"
          runbook: docs/how-to/runbook.md#groundhumstationdown

      # A gap that a backfill closes is gone well within this time.
      - alert: GroundhumDataLost
        expr: groundhum_problems{kind="lost"} > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Data of the last day are missing"
          runbook: docs/how-to/runbook.md#groundhumdatalost

      - alert: GroundhumArchiveFailing
        expr: groundhum_problems{kind="archive"} > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: The archive cannot be written"
          runbook: docs/how-to/runbook.md#groundhumarchivefailing

      - alert: GroundhumMessagesFailing
        expr: groundhum_problems{kind="notify"} > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Messages cannot be delivered"
          runbook: docs/how-to/runbook.md#groundhummessagesfailing

      - alert: GroundhumClock
        expr: groundhum_problems{kind="clock"} > 0
        for: 20m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Time stamps are being refused, or a clock is unlocked or keeps jumping"
          runbook: docs/how-to/runbook.md#groundhumclock

      - alert: GroundhumResultsStale
        expr: groundhum_problems{kind="stale"} > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: The estimate takes in no new data"
          runbook: docs/how-to/runbook.md#groundhumresultsstale

      - alert: GroundhumStationFault
        expr: groundhum_finding{station!=""} == 1
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: Station {{ $labels.station }} has a finding: {{ $labels.kind }}"
          runbook: docs/how-to/runbook.md#groundhumstationfault

      # Longer than a quiet night.
      - alert: GroundhumNoValidCurve
        expr: groundhum_valid_points{curve="rayleigh"} == 0
        for: 12h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.array }}: No point of the Rayleigh curve is valid"
          runbook: docs/how-to/runbook.md#groundhumnovalidcurve

      - alert: GroundhumVelocityChange
        expr: groundhum_velocity_change_ratio and groundhum_velocity_change_significant == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.array }}: Velocity has changed by {{ $value | humanizePercentage }}"
          runbook: docs/how-to/runbook.md#groundhumvelocitychange
