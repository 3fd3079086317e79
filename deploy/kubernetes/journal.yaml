# One worker, with its journal on a volume. Apply this or kafka.yaml, not both.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: slotwise
  labels: {app.kubernetes.io/name: slotwise}
spec:
  replicas: 1  # A second would have a journal, and a plan, of its own.
  serviceName: slotwise-pods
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
      containers:
        - name: slotwise
          image: slotwise:0.1.0
          args: [run, /etc/slotwise/facilities/north.yaml]
          env:
            - {name: SLOTWISE_DATA, value: /var/lib/slotwise/slotwise-data}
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
            - {name: journal, mountPath: /var/lib/slotwise}
      volumes:
        - {name: facilities, configMap: {name: slotwise-facilities}}
        - {name: tokens, secret: {secretName: slotwise-tokens}}
        - {name: tmp, emptyDir: {sizeLimit: 256Mi}}
  volumeClaimTemplates:
    # Block storage: SQLite's locks and WAL do not work over NFS.
    - metadata: {name: journal}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
