# InfluxQL, which every version of InfluxDB speaks. On 2.x a bucket answers as the database of its name.
apiVersion: 1
datasources:
  - name: Borewatch
    uid: borewatch
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      dbName: borewatch
      httpMode: GET
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
