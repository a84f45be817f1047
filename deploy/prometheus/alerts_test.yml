# Run with: promtool test rules alerts_test.yml
# Each series is healthy at first, and then is not. Those of the cluster c2 stay healthy.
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
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x70 stale}
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="b", cluster_id="c2"}', values: 1x100}
    alert_rule_test:
      - {eval_time: 69m, alertname: RealmkeepNodesVanished}
      - eval_time: 90m
        alertname: RealmkeepNodesVanished
        exp_alerts:
          - exp_labels: {cluster_id: c1, severity: warning}
            exp_annotations:
              summary: The cluster c1 has fewer nodes than an hour ago.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_database_up{job="realmkeep", instance="a"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepDatabaseDown}
      - eval_time: 40m
        alertname: RealmkeepDatabaseDown
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: critical}
            exp_annotations:
              summary: The node a cannot use its database, so logins and changes fail. /healthz/readyz says why.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_database_failed_writes_total{job="realmkeep", instance="a"}', values: 0x20 1+1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepDatabaseWritesFail}
      - eval_time: 40m
        alertname: RealmkeepDatabaseWritesFail
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: warning}
            exp_annotations:
              summary: Writes of the node a keep failing.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_audit_unwritten_total{job="realmkeep", instance="a"}', values: 0x20 1+1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepAuditRowsUnwritten}
      - eval_time: 40m
        alertname: RealmkeepAuditRowsUnwritten
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: warning}
            exp_annotations:
              summary: The node a has audit rows only in its log.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_redis_up{job="realmkeep", instance="a"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepRedisDown}
      - eval_time: 40m
        alertname: RealmkeepRedisDown
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: warning}
            exp_annotations:
              summary: The node a cannot use Redis, and throttles by its own count.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_mfa_up{job="realmkeep", instance="a"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepMFAServerAway}
      - eval_time: 40m
        alertname: RealmkeepMFAServerAway
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: critical}
            exp_annotations:
              summary: The node a cannot ask the linked eduMFA.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_mfa_differences{job="realmkeep", instance="a"}', values: 0x20 2x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepMFAServerDiffers}
      - eval_time: 40m
        alertname: RealmkeepMFAServerDiffers
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: critical}
            exp_annotations:
              summary: The linked eduMFA of a has another configuration. realmkeep mfa status says how.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="b", cluster_id="c2"}', values: 1x41}
      - {series: 'realmkeep_resolver_up{job="realmkeep", instance="a", resolver="ad"}', values: 1x20 0x20}
      - {series: 'realmkeep_resolver_up{job="realmkeep", instance="b", resolver="ad"}', values: 1x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepResolverDown}
      - eval_time: 40m
        alertname: RealmkeepResolverDown
        exp_alerts:
          - exp_labels: {cluster_id: c1, resolver: ad, severity: critical}
            exp_annotations:
              summary: The resolver ad is down. /healthz/resolversz has the cause.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_resolver_duration_seconds_bucket{job="realmkeep", instance="a", resolver="ad", operation="find", le="1"}', values: 0+10x20 200x20}
      - {series: 'realmkeep_resolver_duration_seconds_bucket{job="realmkeep", instance="a", resolver="ad", operation="find", le="5"}', values: 0+10x41}
      - {series: 'realmkeep_resolver_duration_seconds_bucket{job="realmkeep", instance="a", resolver="ad", operation="find", le="+Inf"}', values: 0+10x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepResolverSlow}
      - eval_time: 40m
        alertname: RealmkeepResolverSlow
        exp_alerts:
          - exp_labels: {cluster_id: c1, resolver: ad, severity: warning}
            exp_annotations:
              summary: Lookups in the resolver ad take over a second.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_resolver_pool_in_use{job="realmkeep", instance="a", resolver="ad"}', values: 2x20 10x20}
      - {series: 'realmkeep_resolver_pool_size{job="realmkeep", instance="a", resolver="ad"}', values: 10x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepPoolFull}
      - eval_time: 40m
        alertname: RealmkeepPoolFull
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, resolver: ad, severity: warning}
            exp_annotations:
              summary: All connections to the resolver ad are in use.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_http_requests_total{job="realmkeep", instance="a", route="/user/", status="200"}', values: 0+100x41}
      - {series: 'realmkeep_http_requests_total{job="realmkeep", instance="a", route="/user/", status="503"}', values: 0+1x20 20+20x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepManyErrors}
      - eval_time: 40m
        alertname: RealmkeepManyErrors
        exp_alerts:
          - exp_labels: {cluster_id: c1, severity: critical}
            exp_annotations:
              summary: Over 5% of requests fail.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_logins_total{job="realmkeep", instance="a", result="success"}', values: 0+10x41}
      - {series: 'realmkeep_logins_total{job="realmkeep", instance="a", result="error"}', values: 0x20 10+10x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepLoginsFail}
      - eval_time: 40m
        alertname: RealmkeepLoginsFail
        exp_alerts:
          - exp_labels: {cluster_id: c1, severity: critical}
            exp_annotations:
              summary: Over 20% of logins fail for an outage.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="b", cluster_id="c2"}', values: 1x41}
      - {series: 'realmkeep_logins_total{job="realmkeep", instance="a", result="wrong"}', values: 0+40x20 900+300x20}
      - {series: 'realmkeep_logins_total{job="realmkeep", instance="b", result="wrong"}', values: 0+40x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepPasswordGuessing}
      - eval_time: 40m
        alertname: RealmkeepPasswordGuessing
        exp_alerts:
          - exp_labels: {cluster_id: c1, severity: warning}
            exp_annotations:
              summary: More than one login a second is wrong or paused. The audit log has the clients.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_mails_total{job="realmkeep", instance="a", result="failed"}', values: 0x20 1+1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepMailFails}
      - eval_time: 40m
        alertname: RealmkeepMailFails
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, result: failed, severity: warning}
            exp_annotations:
              summary: The node a has given a mail up. Its log has the cause.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="a", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="b", cluster_id="c1"}', values: 1x41}
      - {series: 'realmkeep_cluster_info{job="realmkeep", instance="c", cluster_id="c2"}', values: 1x41}
      - {series: 'realmkeep_config_version{job="realmkeep", instance="a"}', values: 7x41}
      - {series: 'realmkeep_config_version{job="realmkeep", instance="b"}', values: 7x20 9x20}
      - {series: 'realmkeep_config_version{job="realmkeep", instance="c"}', values: 3x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepNodesDisagree}
      - eval_time: 40m
        alertname: RealmkeepNodesDisagree
        exp_alerts:
          - exp_labels: {cluster_id: c1, severity: critical}
            exp_annotations:
              summary: The nodes of the cluster c1 enforce different configurations.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_file_refused{job="realmkeep", instance="a", flag="policy-file"}', values: 0x20 1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepFileRefused}
      - eval_time: 40m
        alertname: RealmkeepFileRefused
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, flag: policy-file, severity: warning}
            exp_annotations:
              summary: The node a refuses the changed file of --policy-file, and keeps its last good content.

  - interval: 1m
    input_series:
      - {series: 'realmkeep_certificate_expiry_timestamp_seconds{job="realmkeep", instance="a"}', values: 606600x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: RealmkeepCertificateExpires}
      - eval_time: 40m
        alertname: RealmkeepCertificateExpires
        exp_alerts:
          - exp_labels: {job: realmkeep, instance: a, severity: warning}
            exp_annotations:
              summary: The certificate of a expires within a week.
