# Build and push the image of deploy/Dockerfile, name it below, and make the secret:
#   kubectl create secret generic realmkeep --from-literal=secret="$(openssl rand -hex 32)" \
#     --from-literal=database-url=postgres://... --from-literal=redis-url=redis://... --from-literal=admin-password=...
apiVersion: apps/v1
kind: Deployment
metadata:
  name: realmkeep
spec:
  replicas: 3
  selector:
    matchLabels: {app.kubernetes.io/name: realmkeep}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: realmkeep}
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service below would put variables with realmkeep's own prefix into the pod.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: realmkeep}
      containers:
        - name: realmkeep
          image: realmkeep:0.1.0
          ports:
            - {name: http, containerPort: 5080}
            - {name: metrics, containerPort: 9090}
          env:
            - {name: REALMKEEP_METRICS_LISTEN, value: ":9090"}
            - {name: REALMKEEP_SECRET_FILE, value: /secrets/secret}
            - {name: REALMKEEP_DATABASE_URL_FILE, value: /secrets/database-url}
            - {name: REALMKEEP_REDIS_URL_FILE, value: /secrets/redis-url}
            - {name: REALMKEEP_ADMIN_PASSWORD_FILE, value: /secrets/admin-password}
            # Set this to the ingress controller's network, or all clients share one throttle.
            - {name: REALMKEEP_TRUSTED_PROXIES, value: ""}
            # For the audit log. It changes with each rollout, so do not write policies with edumfanode.
            - name: REALMKEEP_NODE_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
          startupProbe:
            httpGet: {path: /healthz/livez, port: http}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz/livez, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /healthz/readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          resources:
            requests: {cpu: 250m, memory: 192Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - name: secrets
          secret: {secretName: realmkeep, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata:
  name: realmkeep
spec:
  selector: {app.kubernetes.io/name: realmkeep}
  ports:
    - {name: http, port: 80, targetPort: http}
    # Have Prometheus scrape this port's endpoints as the job "realmkeep", which the alerts expect.
    - {name: metrics, port: 9090, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: realmkeep
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: realmkeep}
