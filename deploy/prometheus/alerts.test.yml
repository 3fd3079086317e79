# promtool test rules deploy/prometheus/alerts.test.yml
# Each alert has series that raise it, and others that must not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a worker stays down, and another only restarts
    interval: 1m
    input_series:
      - {series: 'up{job="slotwise", instance="a"}', values: 1 0x9}
      - {series: 'up{job="slotwise", instance="b"}', values: 1 1 1 0 1x6}
      - {series: 'up{job="other", instance="c"}', values: 0x10}
    alert_rule_test:
      - alertname: SlotwiseDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: slotwise, instance: a}
            exp_annotations: {summary: Prometheus cannot scrape a.}

  - name: there is no worker to scrape
    interval: 1m
    alert_rule_test:
      - alertname: SlotwiseDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: slotwise}
            exp_annotations: {summary: Prometheus cannot scrape any Slotwise.}

  - name: a start is no outage, and one restart is no loop
    interval: 1m
    input_series:
      - {series: 'slotwise_ready{instance="a"}', values: 0x5}
      - {series: 'slotwise_ready{instance="b"}', values: 1 1 1 0 0 1}
      - {series: 'process_start_time_seconds{job="slotwise", instance="a"}', values: 1 2 3 4 4}
      - {series: 'process_start_time_seconds{job="slotwise", instance="b"}', values: 1 1 1 2 2}
    alert_rule_test:
      - alertname: SlotwiseNotReady
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "a is alive, but is not planning."}
      - alertname: SlotwiseRestarting
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, job: slotwise, instance: a}
            exp_annotations: {summary: a restarted 3 times in 15 minutes.}

  - name: one worker may not write the days topic
    interval: 1m
    input_series:
      - {series: 'slotwise_day_record_up{instance="a"}', values: 0x5}
      - {series: 'slotwise_day_record_up{instance="b"}', values: 1x5}
    alert_rule_test:
      - alertname: SlotwiseDaysNotRecorded
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a is not keeping the whole record of the days.}

  - name: one facility fails, one is dropped, and one moves to another worker
    interval: 1m
    input_series:
      - {series: 'slotwise_facility_up{facility="north", instance="a"}', values: 1 0x9}
      - {series: 'slotwise_facility_up{facility="south", instance="a"}', values: 1 1 stale}
      - {series: 'slotwise_facility_up{facility="east", instance="a"}', values: 1 1 stale}
      - {series: 'slotwise_facility_up{facility="east", instance="b"}', values: _ _ _ 1x7}
    alert_rule_test:
      - alertname: SlotwiseFacilityFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, facility: north}
            exp_annotations: {summary: "north has failed, and its plan is stale."}
      - alertname: SlotwiseFacilityUnserved
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, facility: south}
            exp_annotations: {summary: No worker has south.}

  - name: the first count of a series is seen, and an old one is not
    interval: 1m
    input_series:
      - {series: 'slotwise_http_refusals_total{error="not_stored", instance="a"}', values: _x39 1x40}
      - {series: 'slotwise_http_refusals_total{error="not_stored", instance="b"}', values: 7x80}
      - {series: 'slotwise_rejections_total{facility="north", reason="new"}', values: _x39 1x40}
      - {series: 'slotwise_rejections_total{facility="north", reason="more"}', values: 3x38 4x40}
      - {series: 'slotwise_rejections_total{facility="north", reason="old"}', values: 9x80}
      - {series: 'slotwise_solver_failures_total{facility="north", tier="tabu"}', values: 0x38 1x40}
      - {series: 'slotwise_solver_failures_total{facility="south", tier="tabu"}', values: _x39 0x40}
      - series: 'slotwise_checker_refusals_total{facility="north", tier="cpsat", rule="capacity"}'
        values: _x39 1x40
    alert_rule_test:
      - alertname: SlotwiseEventsNotStored
        eval_time: 41m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, error: not_stored}
            exp_annotations: {summary: a is refusing events that it cannot store.}
      - alertname: SlotwiseDeadLetters
        eval_time: 41m
        exp_alerts:
          - exp_labels: {severity: warning, facility: north, reason: new}
            exp_annotations: {summary: Events were rejected as new.}
          - exp_labels: {severity: warning, facility: north, reason: more}
            exp_annotations: {summary: Events were rejected as more.}
      - alertname: SlotwiseSolverFault
        eval_time: 41m
        exp_alerts:
          - exp_labels: {severity: warning, facility: north, tier: tabu}
            exp_annotations: {summary: The tabu solver failed on north.}
          - exp_labels: {severity: warning, facility: north, tier: cpsat}
            exp_annotations: {summary: The cpsat solver failed on north.}
      - {alertname: SlotwiseEventsNotStored, eval_time: 75m}
      - {alertname: SlotwiseDeadLetters, eval_time: 75m}
      - {alertname: SlotwiseSolverFault, eval_time: 75m}

  - name: a stalled worker, beside a busy one and an idle one
    interval: 1m
    input_series:
      - {series: 'slotwise_consumer_lag_records{instance="a", partition="0"}', values: 3x10}
      - {series: 'slotwise_event_to_plan_seconds_count{instance="a"}', values: 50x10}
      - {series: 'slotwise_consumer_lag_records{instance="b", partition="1"}', values: 900x10}
      - {series: 'slotwise_event_to_plan_seconds_count{instance="b"}', values: 0+120000x10}
      - {series: 'slotwise_consumer_lag_records{instance="c", partition="2"}', values: 0x10}
    alert_rule_test:
      - alertname: SlotwiseStalled
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "Events are waiting at a, and none is being taken in."}

  - name: one event in ten is slow in the north, and one in a thousand in the south
    interval: 1m
    input_series:
      - {series: 'slotwise_event_to_plan_seconds_bucket{facility="north", le="1"}', values: 0+9x20}
      - {series: 'slotwise_event_to_plan_seconds_bucket{facility="north", le="5"}', values: 0+10x20}
      - series: 'slotwise_event_to_plan_seconds_bucket{facility="north", le="+Inf"}'
        values: 0+10x20
      - series: 'slotwise_event_to_plan_seconds_bucket{facility="south", le="1"}'
        values: 0+999x20
      - series: 'slotwise_event_to_plan_seconds_bucket{facility="south", le="5"}'
        values: 0+1000x20
      - series: 'slotwise_event_to_plan_seconds_bucket{facility="south", le="+Inf"}'
        values: 0+1000x20
    alert_rule_test:
      - {alertname: SlotwiseSlow, eval_time: 5m}
      - alertname: SlotwiseSlow
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, facility: north}
            exp_annotations: {summary: Events of north take over a second to reach its plan.}

  - name: a sender with an old token, a mistyped one, and a RIS that is away
    interval: 1m
    input_series:
      - {series: 'slotwise_http_refusals_total{error="unauthorized"}', values: 0+6x30}
      - {series: 'slotwise_http_refusals_total{error="forbidden"}', values: 0 3x29}
      - {series: 'slotwise_http_refusals_total{error="no_plan_yet"}', values: 0+60x30}
      - {series: 'slotwise_ris_backlog{facility="north"}', values: 2x30}
      - {series: 'slotwise_ris_backlog{facility="south"}', values: 0x17 5x12}
    alert_rule_test:
      - alertname: SlotwiseRequestsRefused
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, error: unauthorized}
            exp_annotations: {summary: Requests keep being refused as unauthorized.}
      - alertname: SlotwiseRisBacklog
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, facility: north}
            exp_annotations: {summary: The RIS has not acknowledged new times of north.}

  - name: a link that fails, one that refuses bad messages, and a RIS that is away
    interval: 1m
    input_series:
      - series: 'slotwise_link_messages_total{instance="a", link="hl7", outcome="failed"}'
        values: 0 0 1x10
      - series: 'slotwise_link_messages_total{instance="a", link="dicom", outcome="refused"}'
        values: 0+1x12
      - series: 'slotwise_link_messages_total{instance="a", link="ris", outcome="failed"}'
        values: 0+1x12
    alert_rule_test:
      - alertname: SlotwiseLinkFailing
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, link: hl7}
            exp_annotations: {summary: a cannot take in hl7 messages.}
      - {alertname: SlotwiseLinkFailing, eval_time: 10m}

  - name: silence matters only while there is work
    interval: 1m
    input_series:
      - {series: 'slotwise_resource_utilisation_ratio{facility="north"}', values: 0.5x100}
      - {series: 'slotwise_events_total{facility="north", type="step.started"}', values: 8x100}
      - {series: 'slotwise_events_total{facility="north", type="clock.tick"}', values: 0+1x100}
      - {series: 'slotwise_events_total{facility="north", type="case.announced"}', values: 0+1x100}
      - {series: 'slotwise_resource_utilisation_ratio{facility="south"}', values: 0.5x100}
      - {series: 'slotwise_events_total{facility="south", type="step.started"}', values: 8x50 9x49}
      - {series: 'slotwise_resource_utilisation_ratio{facility="closed"}', values: 0x100}
    alert_rule_test:
      - {alertname: SlotwiseFeedSilent, eval_time: 80m}
      - alertname: SlotwiseFeedSilent
        eval_time: 95m
        exp_alerts:
          - exp_labels: {severity: warning, facility: north}
            exp_annotations:
              summary: north has work planned, and no event has come for 90 minutes.

  - name: the floor
    interval: 1m
    input_series:
      - {series: 'slotwise_plan_alerts{facility="north", kind="sar_limit"}', values: 0 1x20}
      - {series: 'slotwise_plan_alerts{facility="north", kind="pin_broken"}', values: 1x20}
      - {series: 'slotwise_plan_alerts{facility="north", kind="tracer_recalled"}', values: 0x20}
      - {series: 'slotwise_plan_alerts{facility="north", kind="restriction_breached"}', values: 1x20}
      - {series: 'slotwise_plan_alerts{facility="north", kind="long_wait"}', values: 3x20}
      - {series: 'slotwise_unscheduled_cases{facility="north", reason="no_tracer"}', values: 2x20}
      - {series: 'slotwise_unscheduled_cases{facility="north", reason="not_arrived"}', values: 1x20}
    alert_rule_test:
      - alertname: SlotwisePatientAtRisk
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, audience: floor, facility: north, kind: sar_limit}
            exp_annotations: {summary: The board of north shows sar_limit.}
          - exp_labels: {severity: critical, audience: floor, facility: north, kind: restriction_breached}
            exp_annotations: {summary: The board of north shows restriction_breached.}
      - {alertname: SlotwiseCasesUnscheduled, eval_time: 10m}
      - alertname: SlotwiseCasesUnscheduled
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, audience: floor, facility: north, reason: no_tracer}
            exp_annotations: {summary: "north has cases with no place: no_tracer."}
