# It goes to Grafana's default contact point, which you have to set up.
apiVersion: 1
groups:
  - orgId: 1
    name: Borewatch
    folder: Borewatch
    interval: 1m
    rules:
      - uid: borewatch-failure-likely
        title: Failure within a day has a probability above 5 %
        condition: risky
        for: 5m
        noDataState: NoData
        execErrState: Error
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.asset }} ({{ $labels.mode }}) may fail within a day."
        data:
          - refId: forecast
            datasourceUid: borewatch
            # Longer than any asset's forecast_every.
            relativeTimeRange: { from: 7200, to: 0 }
            model:
              refId: forecast
              rawQuery: true
              resultFormat: time_series
              # last("p_fail_1d") would skip rows that have none, as after a cleaning, and find an
              # old one. So the row is chosen by its status, which every row has.
              query: >-
                SELECT last("risk") FROM (SELECT last("status"), "p_fail_1d" AS "risk"
                FROM "forecast" WHERE "replay" = '' AND $timeFilter
                GROUP BY "asset", "mode" fill(0)) GROUP BY "asset", "mode"
          - refId: latest
            datasourceUid: __expr__
            model: { refId: latest, type: reduce, reducer: last, expression: forecast }
          - refId: risky
            datasourceUid: __expr__
            model:
              refId: risky
              type: threshold
              expression: latest
              conditions: [{ evaluator: { type: gt, params: [0.05] } }]
