groups:
  - name: realmkeep
    rules:
      - alert: RealmkeepNodeDown
        expr: up{job="realmkeep"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} cannot be scraped.

      - alert: RealmkeepDatabaseDown
        expr: realmkeep_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The node {{ $labels.instance }} cannot follow its database, so logins and changes fail.

      - alert: RealmkeepRedisDown
        expr: realmkeep_redis_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The node {{ $labels.instance }} has lost Redis, and throttles by its own count.

      - alert: RealmkeepResolverDown
        expr: min by (resolver) (realmkeep_resolver_up) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The resolver {{ $labels.resolver }} is down. /healthz/resolversz has the cause.

      - alert: RealmkeepResolverSlow
        expr: histogram_quantile(0.99, sum by (resolver, le) (rate(realmkeep_resolver_duration_seconds_bucket{operation="find"}[5m]))) > 1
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
        expr: sum(rate(realmkeep_http_requests_total{status=~"5..", route!~"/healthz/.*"}[5m])) / sum(rate(realmkeep_http_requests_total{route!~"/healthz/.*"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Over 5% of requests fail.

      - alert: RealmkeepPasswordGuessing
        expr: sum(rate(realmkeep_logins_total{result=~"wrong|throttled"}[5m])) > 1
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
        expr: max(realmkeep_config_version) != min(realmkeep_config_version)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The nodes enforce different configurations.
