# promtool test rules rules-test.yaml. Each alert is quiet at its first time, and fires at its second.
rule_files: [rules.yaml]
evaluation_interval: 1m

tests:
  - name: a restart is no outage
    interval: 1m
    input_series:
      - series: 'up{job="borewatch"}'
        values: 1 0 1 1 1 0x9
    alert_rule_test:
      - { alertname: BorewatchDown, eval_time: 3m }
      - alertname: BorewatchDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: critical }
            exp_annotations:
              summary: Borewatch does not answer. Nothing watches the plant.

  - name: a target that has vanished counts as down
    interval: 1m
    input_series:
      - series: 'up{job="borewatch"}'
        values: 1x2 stale
    alert_rule_test:
      - { alertname: BorewatchDown, eval_time: 2m }
      - alertname: BorewatchDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: critical }
            exp_annotations:
              summary: Borewatch does not answer. Nothing watches the plant.

  - name: commits stop
    interval: 1m
    input_series:
      - series: 'borewatch_last_commit_timestamp_seconds{job="borewatch"}'
        values: 0x4 300+60x4 540x10
    alert_rule_test:
      - { alertname: BorewatchStalled, eval_time: 4m }
      - alertname: BorewatchStalled
        eval_time: 14m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: critical }
            exp_annotations:
              summary: Borewatch has stopped writing to its store. Check its disk, and restart it.

  - name: one restart is not a loop
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="borewatch"}'
        values: 1 1 100 100 100 280 340 340
    alert_rule_test:
      - { alertname: BorewatchRestarting, eval_time: 4m }
      - alertname: BorewatchRestarting
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: warning }
            exp_annotations:
              summary: Borewatch keeps restarting. Read its log.

  - name: the broker stays away
    interval: 1m
    input_series:
      - series: 'borewatch_broker_connected{job="borewatch"}'
        values: 1 0 1 1 0x9
    alert_rule_test:
      - { alertname: BorewatchBrokerLost, eval_time: 3m }
      - alertname: BorewatchBrokerLost
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: critical }
            exp_annotations:
              summary: Borewatch is not subscribed to the MQTT broker.

  - name: one silent asset is the plant's affair
    interval: 1m
    input_series:
      - series: 'borewatch_assets{job="borewatch"}'
        values: 10x40
      - series: 'borewatch_assets_stale{job="borewatch"}'
        values: 1x15 8x25
    alert_rule_test:
      - { alertname: BorewatchMostAssetsSilent, eval_time: 15m }
      - alertname: BorewatchMostAssetsSilent
        eval_time: 30m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: warning }
            exp_annotations:
              summary: Most assets have stopped reporting. Check the gateways.

  - name: the lag grows
    interval: 1m
    input_series:
      - series: 'borewatch_lag_seconds{job="borewatch"}'
        values: 0+60x60
      - series: 'borewatch_readings_received_total{job="borewatch"}'
        values: 0+100x60
    alert_rule_test:
      - { alertname: BorewatchBehind, eval_time: 30m }
      - alertname: BorewatchBehind
        eval_time: 45m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: warning }
            exp_annotations:
              summary: Samples are over 10 minutes old when they are stored. Check the load, and the senders' clocks.

  - name: duplicates and a rare bad message are normal
    interval: 1m
    input_series:
      - series: 'borewatch_messages_received_total{job="borewatch"}'
        values: 0+1000x60
      - series: 'borewatch_rejected_total{job="borewatch",reason="duplicate"}'
        values: 0+300x60
      - series: 'borewatch_rejected_total{job="borewatch",reason="malformed"}'
        values: 0+1x29 30+100x30
    alert_rule_test:
      - { alertname: BorewatchRejectingInput, eval_time: 29m }
      - alertname: BorewatchRejectingInput
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: warning, reason: malformed }
            exp_annotations:
              summary: Over 1 % of the input is rejected as malformed. See `borewatch rejected`.

  - name: a model fails once
    interval: 1m
    input_series:
      - series: 'borewatch_model_failures_total{job="borewatch"}'
        values: 0x5 1x5
    alert_rule_test:
      - { alertname: BorewatchModelFailing, eval_time: 5m }
      - alertname: BorewatchModelFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: warning }
            exp_annotations:
              summary: An asset's model has failed on some input, which was skipped. Read the log.

  - name: a destination stays away
    interval: 1m
    input_series:
      - series: 'borewatch_destination_up{job="borewatch",destination="influxdb"}'
        values: 1 0x20
      - series: 'borewatch_queue_depth{job="borewatch",destination="influxdb"}'
        values: 0+50x20
    alert_rule_test:
      - { alertname: BorewatchDestinationDown, eval_time: 8m }
      - alertname: BorewatchDestinationDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: warning, destination: influxdb }
            exp_annotations:
              summary: Results cannot reach influxdb, and wait in its queue.

  - name: a queue overflows
    interval: 1m
    input_series:
      - series: 'borewatch_queue_dropped_total{job="borewatch",destination="influxdb"}'
        values: 0x5 9x5
    alert_rule_test:
      - { alertname: BorewatchLosingResults, eval_time: 5m }
      - alertname: BorewatchLosingResults
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: critical, destination: influxdb }
            exp_annotations:
              summary: "Some results will never reach influxdb: it refused them, or its queue is full."

  - name: a record is refused
    interval: 1m
    input_series:
      - series: 'borewatch_set_aside_total{job="borewatch",destination="influxdb"}'
        values: 0x5 1x5
    alert_rule_test:
      - { alertname: BorewatchLosingResults, eval_time: 5m }
      - alertname: BorewatchLosingResults
        eval_time: 8m
        exp_alerts:
          - exp_labels: { job: borewatch, severity: critical, destination: influxdb }
            exp_annotations:
              summary: "Some results will never reach influxdb: it refused them, or its queue is full."
