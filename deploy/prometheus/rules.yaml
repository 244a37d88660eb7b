# Alerts about the monitor itself, which must be scraped as the job "borewatch". Alerts about the
# plant come from the monitor.
groups:
  - name: borewatch
    rules:
      - alert: BorewatchDown
        expr: up{job="borewatch"} == 0 or absent(up{job="borewatch"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Borewatch does not answer. Nothing watches the plant.

      - alert: BorewatchStalled
        expr: time() - (borewatch_last_commit_timestamp_seconds > 0) > 120
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Borewatch has stopped writing to its store. Check its disk, and restart it.

      - alert: BorewatchRestarting
        expr: changes(process_start_time_seconds{job="borewatch"}[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: Borewatch keeps restarting. Read its log.

      - alert: BorewatchBrokerLost
        expr: borewatch_broker_connected == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Borewatch is not subscribed to the MQTT broker.

      - alert: BorewatchMostAssetsSilent
        expr: borewatch_assets_stale / borewatch_assets > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Most assets have stopped reporting. Check the gateways.

      - alert: BorewatchBehind
        expr: borewatch_lag_seconds > 600 and rate(borewatch_readings_received_total[5m]) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Samples are over 10 minutes old when they are stored. Check the load, and the senders' clocks.

      # Duplicates are normal at QoS 1.
      - alert: BorewatchRejectingInput
        expr: >-
          rate(borewatch_rejected_total{reason!="duplicate"}[10m])
          > ignoring(reason) group_left 0.01 * rate(borewatch_messages_received_total[10m])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Over 1 % of the input is rejected as {{ $labels.reason }}. See `borewatch rejected`."

      - alert: BorewatchModelFailing
        expr: increase(borewatch_model_failures_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: An asset's model has failed on some input, which was skipped. Read the log.

      - alert: BorewatchDestinationDown
        expr: borewatch_destination_up == 0 and borewatch_queue_depth > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Results cannot reach {{ $labels.destination }}, and wait in its queue."

      - alert: BorewatchLosingResults
        expr: >-
          increase(borewatch_queue_dropped_total[1h]) > 0
          or increase(borewatch_set_aside_total[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: "Some results will never reach {{ $labels.destination }}: it refused them, or its queue is full."
