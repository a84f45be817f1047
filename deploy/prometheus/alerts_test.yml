# Run with: promtool test rules alerts_test.yml
# Each series is healthy for 20 minutes, and then is not.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="realmkeep", instance="a"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepNodeDown}
      - eval_time: 40m
        alertname: RealmkeepNodeDown
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: critical}
            exp_annotations:
              summary: The node a cannot be scraped.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_database_up{instance="a"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepDatabaseDown}
      - eval_time: 40m
        alertname: RealmkeepDatabaseDown
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: The node a cannot follow its database, so logins and changes fail.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_redis_up{instance="a"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepRedisDown}
      - eval_time: 40m
        alertname: RealmkeepRedisDown
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: The node a has lost Redis, and throttles by its own count.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_resolver_up{resolver="ad"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepResolverDown}
      - eval_time: 40m
        alertname: RealmkeepResolverDown
        exp_alerts:
          - exp_labels: {resolver: ad, severity: critical}
            exp_annotations:
              summary: The resolver ad is down. /healthz/resolversz has the cause.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_resolver_duration_seconds_bucket{resolver="ad", operation="find", le="1"}', values: 0+10x20 200x20}
      - {series: 'realmkeep_resolver_duration_seconds_bucket{resolver="ad", operation="find", le="5"}', values: 0+10x41}
      - {series: 'realmkeep_resolver_duration_seconds_bucket{resolver="ad", operation="find", le="+Inf"}', values: 0+10x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepResolverSlow}
      - eval_time: 40m
        alertname: RealmkeepResolverSlow
        exp_alerts:
          - exp_labels: {resolver: ad, severity: warning}
            exp_annotations:
              summary: Lookups in the resolver ad take over a second.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_resolver_pool_in_use{resolver="ad"}', values: 2x20 10x20}
      - {series: 'realmkeep_resolver_pool_size{resolver="ad"}', values: 10x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepPoolFull}
      - eval_time: 40m
        alertname: RealmkeepPoolFull
        exp_alerts:
          - exp_labels: {resolver: ad, severity: warning}
            exp_annotations:
              summary: All connections to the resolver ad are in use.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_http_requests_total{route="/user/", status="200"}', values: 0+100x41}
      - {series: 'realmkeep_http_requests_total{route="/user/", status="503"}', values: 0+1x20 20+20x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepManyErrors}
      - eval_time: 40m
        alertname: RealmkeepManyErrors
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Over 5% of requests fail.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_logins_total{result="wrong"}', values: 0+5x20 100+300x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepPasswordGuessing}
      - eval_time: 40m
        alertname: RealmkeepPasswordGuessing
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than one login a second is wrong or paused. The audit log has the clients.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_config_version{instance="a"}', values: 7x41}
      - {series: 'realmkeep_config_version{instance="b"}', values: 7x20 9x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepNodesDisagree}
      - eval_time: 40m
        alertname: RealmkeepNodesDisagree
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The nodes enforce different configurations.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_mails_total{instance="a", result="failed"}', values: 0x20 1+1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepMailFails}
      - eval_time: 40m
        alertname: RealmkeepMailFails
        exp_alerts:
          - exp_labels: {instance: a, result: failed, severity: warning}
            exp_annotations:
              summary: The node a has given a mail up. Its log has the cause.
