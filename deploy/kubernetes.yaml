# Push the image to your registry and name it below. Then:
#   kubectl create secret generic tilegp --from-literal=token="$(openssl rand -hex 24)"
#   kubectl apply -f deploy/kubernetes.yaml
#   kubectl scale deployment tilegp-worker --replicas 16
apiVersion: v1
kind: Service
metadata:
  name: tilegp-broker
spec:
  clusterIP: None
  selector: {app: tilegp-broker}
  ports:
    - {name: nats, port: 4222}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tilegp-broker
spec:
  serviceName: tilegp-broker
  replicas: 1
  selector:
    matchLabels: {app: tilegp-broker}
  template:
    metadata:
      labels: {app: tilegp-broker}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true, fsGroup: 65534}
      containers:
        - name: broker
          image: tilegp:latest
          imagePullPolicy: IfNotPresent
          args: [broker, --listen, "0.0.0.0:4222", --store, /state, --metrics, "0.0.0.0:9100"]
          env:
            - name: TILEGP_TOKEN
              valueFrom:
                secretKeyRef: {name: tilegp, key: token}
          readinessProbe:
            httpGet: {path: /healthz, port: 9100}
          volumeMounts:
            - {name: state, mountPath: /state}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 4Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: tilegp-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app: tilegp-worker}
  template:
    metadata:
      labels: {app: tilegp-worker}
    spec:
      automountServiceAccountToken: false
      securityContext: {runAsNonRoot: true}
      terminationGracePeriodSeconds: 600 # SIGTERM drains it
      containers:
        - name: worker
          image: tilegp:latest
          imagePullPolicy: IfNotPresent
          # Threads and memory follow the limits.
          args: [worker, --nats, "nats://tilegp-broker:4222", --metrics, "0.0.0.0:9100"]
          env:
            - name: TILEGP_TOKEN
              valueFrom:
                secretKeyRef: {name: tilegp, key: token}
          resources:
            limits: {cpu: "8", memory: 16Gi}
          readinessProbe:
            httpGet: {path: /healthz, port: 9100}
