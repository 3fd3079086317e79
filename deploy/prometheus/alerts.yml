# docs/runbook.md says what to do about each.
#
# Most counters begin at their first count, which `increase` cannot see. So a rule that must catch
# a single count also looks for a series that is new.
groups:
  - name: slotwise-service
    rules:
      - alert: SlotwiseDown
        expr: up{job="slotwise"} == 0 or absent(up{job="slotwise"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: 'Prometheus cannot scrape {{ or $labels.instance "any Slotwise" }}.'

      - alert: SlotwiseNotReady
        expr: slotwise_ready == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is alive, but is not planning."

      - alert: SlotwiseRestarting
        expr: changes(process_start_time_seconds{job="slotwise"}[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} restarted {{ $value }} times in 15 minutes."

      - alert: SlotwiseFacilityFailed
        expr: max by (facility) (slotwise_facility_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.facility }} has failed, and its plan is stale."

      - alert: SlotwiseFacilityUnserved
        expr: |
          max by (facility) (max_over_time(slotwise_facility_up[6h]))
          unless max by (facility) (slotwise_facility_up)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No worker has {{ $labels.facility }}."

      - alert: SlotwiseEventsNotStored
        expr: |
          increase(slotwise_http_refusals_total{error="not_stored"}[5m]) > 0
          or (slotwise_http_refusals_total{error="not_stored"}
              unless slotwise_http_refusals_total offset 5m)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is refusing events that it cannot store."

      - alert: SlotwiseStalled
        expr: |
          sum by (instance) (slotwise_consumer_lag_records) > 0
          unless sum by (instance) (rate(slotwise_event_to_plan_seconds_count[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "Events are waiting at {{ $labels.instance }}, and none is being taken in."

      - alert: SlotwiseDaysNotRecorded
        expr: slotwise_day_record_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not keeping the whole record of the days."

      - alert: SlotwiseSlow
        expr: |
          histogram_quantile(0.99,
            sum by (facility, le) (rate(slotwise_event_to_plan_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Events of {{ $labels.facility }} take over a second to reach its plan."

      - alert: SlotwiseSolverFault
        expr: |
          sum by (facility, tier) (
            increase(slotwise_solver_failures_total[30m]) > 0
            or (slotwise_solver_failures_total > 0 unless slotwise_solver_failures_total offset 30m)
            or increase(slotwise_checker_refusals_total[30m]) > 0
            or (slotwise_checker_refusals_total unless slotwise_checker_refusals_total offset 30m)
          )
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.tier }} solver failed on {{ $labels.facility }}."

  - name: slotwise-feeds
    rules:
      - alert: SlotwiseDeadLetters
        expr: |
          sum by (facility, reason) (
            increase(slotwise_rejections_total[15m]) > 0
            or (slotwise_rejections_total unless slotwise_rejections_total offset 15m)
          )
        labels: {severity: warning}
        annotations:
          summary: "Events were rejected as {{ $labels.reason }}."

      - alert: SlotwiseRequestsRefused
        expr: |
          sum by (error) (rate(slotwise_http_refusals_total{
            error=~"unauthorized|no_role|forbidden|cross_site|unknown_host|.*too_.*|internal_error"}[5m])) > 1 / 60
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Requests keep being refused as {{ $labels.error }}."

      # Work shows here an hour before it is due, so this fires at least 30 minutes into it.
      # Announcements are Slotwise's own, and go on as the plan slips.
      - alert: SlotwiseFeedSilent
        expr: |
          max by (facility) (slotwise_resource_utilisation_ratio) > 0
          unless sum by (facility) (
            rate(slotwise_events_total{type!~"clock.tick|case.announced"}[2m])) > 0
        for: 90m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.facility }} has work planned, and no event has come for 90 minutes."

      - alert: SlotwiseLinkFailing
        expr: |
          sum by (instance, link) (
            increase(slotwise_link_messages_total{link!="ris", outcome="failed"}[5m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot take in {{ $labels.link }} messages."

      - alert: SlotwiseRisBacklog
        expr: max by (facility) (slotwise_ris_backlog) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The RIS has not acknowledged new times of {{ $labels.facility }}."

  # For the department rather than the operator: route on `audience`.
  - name: slotwise-floor
    rules:
      - alert: SlotwisePatientAtRisk
        expr: >-
          max by (facility, kind)
          (slotwise_plan_alerts{kind=~"sar_limit|tracer_recalled|restriction_breached|emergency_waiting"}) > 0
        labels: {severity: critical, audience: floor}
        annotations:
          summary: "The board of {{ $labels.facility }} shows {{ $labels.kind }}."

      - alert: SlotwiseCasesUnscheduled
        expr: max by (facility, reason) (slotwise_unscheduled_cases{reason!="not_arrived"}) > 0
        for: 15m
        labels: {severity: warning, audience: floor}
        annotations:
          summary: "{{ $labels.facility }} has cases with no place: {{ $labels.reason }}."
