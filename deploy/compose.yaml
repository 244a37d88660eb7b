# A broker, a database, dashboards, the monitor and a simulated plant. See docs/how-to/deploying.md.
name: borewatch

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-borewatch: &borewatch
  <<: *confined
  build: { context: .., dockerfile: deploy/Dockerfile }

services:
  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command:
      - sh
      - -c
      - >-
        mosquitto_passwd -c -b /tmp/passwords borewatch "$$MQTT_PASSWORD"
        && exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment:
      MQTT_PASSWORD: &mqtt-password ${MQTT_PASSWORD:?set it in deploy/.env}
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto-listener.conf:/mosquitto/config/mosquitto.conf:ro
      - ./mosquitto.conf:/mosquitto/config/conf.d/borewatch.conf:ro
      - mosquitto:/mosquitto/data

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?set it in deploy/.env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: &influx-token ${INFLUX_TOKEN:?set it in deploy/.env}
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: borewatch
      DOCKER_INFLUXDB_INIT_RETENTION: 104w
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in deploy/.env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/borewatch.json
      INFLUX_TOKEN: *influx-token
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana
    depends_on: [influxdb]

  # It waits for the broker and queues for the database by itself, so the order of starting is free.
  monitor:
    <<: *borewatch
    environment:
      MQTT_PASSWORD: *mqtt-password
      INFLUX_TOKEN: *influx-token
      WEB_TOKEN: ${WEB_TOKEN:?set it in deploy/.env}
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ${PLANT_FOLDER:-./plant}:/etc/borewatch:ro
      - monitor:/var/lib/borewatch
    stop_grace_period: 1m
    depends_on: [mosquitto, influxdb]

  # Only with --profile simulated, so that made-up readings never reach a real plant by default.
  simulator:
    <<: *borewatch
    command: [simulate, /etc/borewatch/plant.toml]
    environment:
      MQTT_PASSWORD: *mqtt-password
    volumes: ["./plant:/etc/borewatch:ro"]
    healthcheck: { disable: true }
    restart: on-failure
    profiles: [simulated]
    depends_on:
      monitor: { condition: service_healthy }

volumes:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
  monitor:
