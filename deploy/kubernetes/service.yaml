apiVersion: v1
kind: Service
metadata:
  name: slotwise
  labels: {app.kubernetes.io/name: slotwise}
spec:
  selector: {app.kubernetes.io/name: slotwise}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
# For Prometheus, which must see every pod: each reports only its own facilities, and one that is
# not ready has the most to say.
apiVersion: v1
kind: Service
metadata:
  name: slotwise-pods
  labels: {app.kubernetes.io/name: slotwise}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: slotwise}
  ports:
    - {name: http, port: 8080, targetPort: http}
