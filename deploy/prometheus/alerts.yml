# What spans nodes is grouped by cluster_id, which names their database. So clusters can share a Prometheus and a job.
groups:
  - name: realmkeep
    rules:
      - alert: RealmkeepNodeDown
        expr: up{job=~"realmkeep.*"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} cannot be scraped.

      - alert: RealmkeepNodesVanished
        expr: >-
          count by (cluster_id) (realmkeep_cluster_info offset 1h)
          > (count by (cluster_id) (realmkeep_cluster_info) or 0 * count by (cluster_id) (realmkeep_cluster_info offset 1h))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The cluster {{ $labels.cluster_id }} has fewer nodes than an hour ago.

      - alert: RealmkeepDatabaseDown
        expr: realmkeep_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} cannot use its database, so logins and changes fail. /healthz/readyz says why.

      - alert: RealmkeepDatabaseWritesFail
        expr: increase(realmkeep_database_failed_writes_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Writes of the node {{ $labels.instance }} keep failing.

      - alert: RealmkeepAuditRowsUnwritten
        expr: increase(realmkeep_audit_unwritten_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} has audit rows only in its log.

      - alert: RealmkeepRedisDown
        expr: realmkeep_redis_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} cannot use Redis, and throttles by its own count.

      - alert: RealmkeepMFAServerAway
        expr: realmkeep_mfa_up == 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} cannot ask the linked eduMFA.

      - alert: RealmkeepMFAServerDiffers
        expr: realmkeep_mfa_differences > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The linked eduMFA of {{ $labels.instance }} has another configuration. realmkeep mfa status says how.

      - alert: RealmkeepResolverDown
        expr: min by (cluster_id, resolver) (realmkeep_resolver_up * on (job, instance) group_left (cluster_id) realmkeep_cluster_info) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The resolver {{ $labels.resolver }} is down. /healthz/resolversz has the cause.

      - alert: RealmkeepResolverSlow
        expr: >-
          histogram_quantile(0.99, sum by (cluster_id, resolver, le) (
            rate(realmkeep_resolver_duration_seconds_bucket{operation="find"}[5m]) * on (job, instance) group_left (cluster_id) realmkeep_cluster_info)) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Lookups in the resolver {{ $labels.resolver }} take over a second.

      - alert: RealmkeepPoolFull
        expr: realmkeep_resolver_pool_in_use >= realmkeep_resolver_pool_size
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: All connections to the resolver {{ $labels.resolver }} are in use.

      - alert: RealmkeepManyErrors
        expr: >-
          sum by (cluster_id) (rate(realmkeep_http_requests_total{status=~"5..", route!~"/healthz/.*"}[5m]) * on (job, instance) group_left (cluster_id) realmkeep_cluster_info)
          / sum by (cluster_id) (rate(realmkeep_http_requests_total{route!~"/healthz/.*"}[5m]) * on (job, instance) group_left (cluster_id) realmkeep_cluster_info) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of requests fail.

      - alert: RealmkeepLoginsFail
        expr: >-
          sum by (cluster_id) (rate(realmkeep_logins_total{result="error"}[5m]) * on (job, instance) group_left (cluster_id) realmkeep_cluster_info)
          / sum by (cluster_id) (rate(realmkeep_logins_total[5m]) * on (job, instance) group_left (cluster_id) realmkeep_cluster_info) > 0.2
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 20% of logins fail for an outage.

      - alert: RealmkeepPasswordGuessing
        expr: sum by (cluster_id) (rate(realmkeep_logins_total{result=~"wrong|throttled"}[5m]) * on (job, instance) group_left (cluster_id) realmkeep_cluster_info) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than one login a second is wrong or paused. The audit log has the clients.

      - alert: RealmkeepMailFails
        expr: increase(realmkeep_mails_total{result="failed"}[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} has given a mail up. Its log has the cause.

      - alert: RealmkeepNodesDisagree
        expr: >-
          max by (cluster_id) (realmkeep_config_version * on (job, instance) group_left (cluster_id) realmkeep_cluster_info)
          != min by (cluster_id) (realmkeep_config_version * on (job, instance) group_left (cluster_id) realmkeep_cluster_info)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The nodes of the cluster {{ $labels.cluster_id }} enforce different configurations.

      - alert: RealmkeepFileRefused
        expr: realmkeep_file_refused == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} refuses the changed file of --{{ $labels.flag }}, and keeps its last good content.

      - alert: RealmkeepCertificateExpires
        expr: realmkeep_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        labels: {severity: warning}
        annotations:
          summary: The certificate of {{ $labels.instance }} expires within a week.
