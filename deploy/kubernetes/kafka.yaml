# Workers that share the facilities through your Kafka. Apply this or journal.yaml, not both.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: slotwise
  labels: {app.kubernetes.io/name: slotwise}
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: slotwise}
  template:
    metadata:
      labels: {app.kubernetes.io/name: slotwise}
    spec:
      # Or the Service's name would set SLOTWISE_PORT, which is one of our options, to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: slotwise}
      containers:
        - name: slotwise
          image: slotwise:0.1.0
          args: [run, /etc/slotwise/facilities/north.yaml]
          env:
            - {name: SLOTWISE_KAFKA, value: "kafka:9092"}
            - {name: SLOTWISE_KEEP_DAYS, value: "400"}
            - {name: SLOTWISE_OPERATOR_TOKEN_FILE, value: /etc/slotwise/tokens/operator}
            - {name: SLOTWISE_VIEWER_TOKEN_FILE, value: /etc/slotwise/tokens/viewer}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          # Not /readyz: a restart cures neither a long recovery nor an outage of the store.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          # No limit on CPU, since a search would use it up and the next repair would wait.
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: facilities, mountPath: /etc/slotwise/facilities, readOnly: true}
            - {name: tokens, mountPath: /etc/slotwise/tokens, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: facilities, configMap: {name: slotwise-facilities}}
        - {name: tokens, secret: {secretName: slotwise-tokens}}
        - {name: tmp, emptyDir: {sizeLimit: 256Mi}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: slotwise
  labels: {app.kubernetes.io/name: slotwise}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: slotwise}
