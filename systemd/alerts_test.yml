# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a restart is no outage, a quarter of an hour is
    interval: 1m
    input_series:
      - series: up{job="groundhum", array="dam"}
        values: 1x10 0x3 1x10 0x30
    alert_rule_test:
      - {eval_time: 14m, alertname: GroundhumDown, exp_alerts: []}
      - eval_time: 45m
        alertname: GroundhumDown
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: The daemon does not answer"
              runbook: docs/how-to/runbook.md#groundhumdown

  - name: one restart is ordinary, a loop is not
    interval: 1m
    input_series:
      - series: groundhum_start_time_seconds{job="groundhum", array="dam"}
        values: 0x10 600x70 4800+60x10
    alert_rule_test:
      - {eval_time: 60m, alertname: GroundhumRestarting, exp_alerts: []}
      - eval_time: 90m
        alertname: GroundhumRestarting
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: The daemon started 9 times in an hour"
              runbook: docs/how-to/runbook.md#groundhumrestarting

  - name: only a problem of the disk counts
    interval: 1m
    input_series:
      - series: groundhum_problems{job="groundhum", array="dam", kind="disk"}
        values: 0x20 1x20
      - series: groundhum_problems{job="groundhum", array="dam", kind="link"}
        values: 1x40
    alert_rule_test:
      - {eval_time: 20m, alertname: GroundhumDiskFull, exp_alerts: []}
      - eval_time: 30m
        alertname: GroundhumDiskFull
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam, kind: disk}
            exp_annotations:
              summary: "dam: The disk is full, nearly full or failing"
              runbook: docs/how-to/runbook.md#groundhumdiskfull

  - name: a stage that recovers, and one that does not
    interval: 1m
    input_series:
      - series: groundhum_stage_failing{job="groundhum", array="dam", stage="block"}
        values: 0 1x5 0x40
      - series: groundhum_stage_failing{job="groundhum", array="dam", stage="inversion"}
        values: 0x10 1x40
    alert_rule_test:
      - {eval_time: 6m, alertname: GroundhumStageFailing, exp_alerts: []}
      - eval_time: 30m
        alertname: GroundhumStageFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, stage: inversion}
            exp_annotations:
              summary: "dam: The inversion stage keeps failing"
              runbook: docs/how-to/runbook.md#groundhumstagefailing

  - name: a backfill shrinks, an overload grows
    interval: 1m
    input_series:
      - series: groundhum_lag_seconds{job="groundhum", array="dam"}
        values: 90000-1000x89 0+60x120
    alert_rule_test:
      - {eval_time: 80m, alertname: GroundhumFallingBehind, exp_alerts: []}
      - eval_time: 210m
        alertname: GroundhumFallingBehind
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: The analysis is 2h 0m 0s behind and not catching up"
              runbook: docs/how-to/runbook.md#groundhumfallingbehind

  - name: damage found at the first start is told for an hour
    interval: 1m
    input_series:
      - series: groundhum_damaged_files_total{job="groundhum", array="dam"}
        values: 2x120
    alert_rule_test:
      - {eval_time: 90m, alertname: GroundhumDamagedFiles, exp_alerts: []}
      - eval_time: 5m
        alertname: GroundhumDamagedFiles
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: Damaged files were set aside"
              runbook: docs/how-to/runbook.md#groundhumdamagedfiles

  - name: damage found while running
    interval: 1m
    input_series:
      - series: groundhum_damaged_files_total{job="groundhum", array="dam"}
        values: 0x90 1x20
    alert_rule_test:
      - {eval_time: 80m, alertname: GroundhumDamagedFiles, exp_alerts: []}
      - eval_time: 100m
        alertname: GroundhumDamagedFiles
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: Damaged files were set aside"
              runbook: docs/how-to/runbook.md#groundhumdamagedfiles

  - name: as much damage after a restart as before it
    interval: 1m
    input_series:
      - series: groundhum_damaged_files_total{job="groundhum", array="dam"}
        values: 1x120
      - series: groundhum_start_time_seconds{job="groundhum", array="dam"}
        values: 0x90 5400x30
    alert_rule_test:
      - {eval_time: 80m, alertname: GroundhumDamagedFiles, exp_alerts: []}
      - eval_time: 100m
        alertname: GroundhumDamagedFiles
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: Damaged files were set aside"
              runbook: docs/how-to/runbook.md#groundhumdamagedfiles

  - name: a short outage, then a link that is up only now and then
    interval: 1m
    input_series:
      - series: groundhum_link_up{job="groundhum", array="dam", server="a:18000"}
        values: 1x20 0x3 1x20 0x7 1 0x7 1 0x20
    alert_rule_test:
      - {eval_time: 30m, alertname: GroundhumLinkDown, exp_alerts: []}
      - eval_time: 70m
        alertname: GroundhumLinkDown
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam, server: "a:18000"}
            exp_annotations:
              summary: "dam: No data from server a:18000"
              runbook: docs/how-to/runbook.md#groundhumlinkdown

  - name: a few bad records in a busy hour are tolerated
    interval: 1m
    input_series:
      - series: groundhum_link_records_total{job="groundhum", array="dam", server="a:18000"}
        values: 0+1000x130
      - series: groundhum_link_bad_records_total{job="groundhum", array="dam", server="a:18000"}
        values: 0+1x60 70+10x60
    alert_rule_test:
      - {eval_time: 60m, alertname: GroundhumCorruptRecords, exp_alerts: []}
      - eval_time: 120m
        alertname: GroundhumCorruptRecords
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, server: "a:18000"}
            exp_annotations:
              summary: "dam: Server a:18000 sends corrupt records"
              runbook: docs/how-to/runbook.md#groundhumcorruptrecords

  - name: a silent array is not reported station by station
    interval: 1m
    input_series:
      - series: groundhum_station_up{job="groundhum", array="dam", station="XX.S1"}
        values: 0x30 1x30
      - series: groundhum_station_up{job="groundhum", array="dam", station="XX.S2"}
        values: 0x60
    alert_rule_test:
      - {eval_time: 25m, alertname: GroundhumStationDown, exp_alerts: []}
      - eval_time: 55m
        alertname: GroundhumStationDown
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, station: XX.S2}
            exp_annotations:
              summary: "dam: Station XX.S2 sends no current data"
              runbook: docs/how-to/runbook.md#groundhumstationdown

  - name: one bad stamp passes, a lasting fault does not
    interval: 1m
    input_series:
      - series: groundhum_problems{job="groundhum", array="dam", kind="clock"}
        values: 1x10 0x10 1x40
    alert_rule_test:
      - {eval_time: 10m, alertname: GroundhumClock, exp_alerts: []}
      - eval_time: 50m
        alertname: GroundhumClock
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, kind: clock}
            exp_annotations:
              summary: "dam: Time stamps are being refused, or a clock is unlocked or keeps jumping"
              runbook: docs/how-to/runbook.md#groundhumclock

  - name: stale results
    interval: 1m
    input_series:
      - series: groundhum_problems{job="groundhum", array="dam", kind="stale"}
        values: 0x10 1x30
    alert_rule_test:
      - {eval_time: 20m, alertname: GroundhumResultsStale, exp_alerts: []}
      - eval_time: 30m
        alertname: GroundhumResultsStale
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam, kind: stale}
            exp_annotations:
              summary: "dam: The estimate takes in no new data"
              runbook: docs/how-to/runbook.md#groundhumresultsstale

  - name: only lasting findings of a station count
    interval: 1m
    input_series:
      - series: groundhum_finding{job="groundhum", array="dam", station="XX.S1", kind="polarity"}
        values: 1x150
      - series: groundhum_finding{job="groundhum", array="dam", station="", kind="aliasing"}
        values: 1x150
    alert_rule_test:
      - {eval_time: 100m, alertname: GroundhumStationFault, exp_alerts: []}
      - eval_time: 130m
        alertname: GroundhumStationFault
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, station: XX.S1, kind: polarity}
            exp_annotations:
              summary: "dam: Station XX.S1 has a finding: polarity"
              runbook: docs/how-to/runbook.md#groundhumstationfault

  - name: a quiet night, and a curve that stays empty
    interval: 1m
    input_series:
      - series: groundhum_valid_points{job="groundhum", array="dam", curve="rayleigh"}
        values: 0x800
      - series: groundhum_valid_points{job="groundhum", array="dam", curve="love"}
        values: 0x800
    alert_rule_test:
      - {eval_time: 8h, alertname: GroundhumNoValidCurve, exp_alerts: []}
      - eval_time: 13h
        alertname: GroundhumNoValidCurve
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, curve: rayleigh}
            exp_annotations:
              summary: "dam: No point of the Rayleigh curve is valid"
              runbook: docs/how-to/runbook.md#groundhumnovalidcurve

  - name: a change counts once it is significant
    interval: 1m
    input_series:
      - series: groundhum_velocity_change_ratio{job="groundhum", array="dam"}
        values: -0.012x60
      - series: groundhum_velocity_change_significant{job="groundhum", array="dam"}
        values: 0x30 1x30
    alert_rule_test:
      - {eval_time: 30m, alertname: GroundhumVelocityChange, exp_alerts: []}
      - eval_time: 45m
        alertname: GroundhumVelocityChange
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam}
            exp_annotations:
              summary: "dam: Velocity has changed by -1.2%"
              runbook: docs/how-to/runbook.md#groundhumvelocitychange

  - name: a gap that is filled and a short failure are no news
    interval: 1m
    input_series:
      - series: groundhum_problems{job="groundhum", array="dam", kind="lost"}
        values: 1x10 0x10 1x90
      - series: groundhum_problems{job="groundhum", array="dam", kind="archive"}
        values: 1x10 0x10 1x90
      - series: groundhum_problems{job="groundhum", array="dam", kind="notify"}
        values: 1x10 0x10 1x90
    alert_rule_test:
      - {eval_time: 10m, alertname: GroundhumDataLost, exp_alerts: []}
      - eval_time: 100m
        alertname: GroundhumDataLost
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, kind: lost}
            exp_annotations:
              summary: "dam: Data of the last day are missing"
              runbook: docs/how-to/runbook.md#groundhumdatalost
      - {eval_time: 10m, alertname: GroundhumArchiveFailing, exp_alerts: []}
      - eval_time: 100m
        alertname: GroundhumArchiveFailing
        exp_alerts:
          - exp_labels: {severity: critical, job: groundhum, array: dam, kind: archive}
            exp_annotations:
              summary: "dam: The archive cannot be written"
              runbook: docs/how-to/runbook.md#groundhumarchivefailing
      - {eval_time: 10m, alertname: GroundhumMessagesFailing, exp_alerts: []}
      - eval_time: 100m
        alertname: GroundhumMessagesFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: groundhum, array: dam, kind: notify}
            exp_annotations:
              summary: "dam: Messages cannot be delivered"
              runbook: docs/how-to/runbook.md#groundhummessagesfailing
