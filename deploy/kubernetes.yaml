# Push the image to your registry and name it below. Then:
#   kubectl create secret generic tilegp --from-literal=token="$(openssl rand -hex 24)"
#   kubectl apply -f deploy/kubernetes.yaml
#   kubectl scale deployment tilegp-worker --replicas 16
#
# Readiness asks /healthz: can the process serve? Liveness asks /livez: does it answer
# at all? A restart cures only the second, and costs a worker its tiles.
apiVersion: v1
kind: Service
metadata:
  name: tilegp-broker
spec:
  clusterIP: None
  publishNotReadyAddresses: true # a broker in trouble still carries running jobs, and names the cause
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
          resources:
            requests: {cpu: "1", memory: 2Gi}
          startupProbe: # it reads its store before it answers
            httpGet: {path: /livez, port: 9100}
            failureThreshold: 30
          readinessProbe:
            httpGet: {path: /healthz, port: 9100}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /livez, port: 9100}
            timeoutSeconds: 10
            failureThreshold: 6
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
      securityContext: {runAsNonRoot: true, fsGroup: 65534}
      terminationGracePeriodSeconds: 600 # SIGTERM drains it
      containers:
        - name: worker
          image: tilegp:latest
          imagePullPolicy: IfNotPresent
          # Threads and memory follow the limits.
          args: [worker, --nats, "nats://tilegp-broker:4222", --spill, /spill, --metrics, "0.0.0.0:9100"]
          env:
            - name: TILEGP_TOKEN
              valueFrom:
                secretKeyRef: {name: tilegp, key: token}
          resources:
            requests: {cpu: "8", memory: 16Gi, ephemeral-storage: 64Gi}
            limits: {cpu: "8", memory: 16Gi}
          readinessProbe:
            httpGet: {path: /healthz, port: 9100}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /livez, port: 9100}
            timeoutSeconds: 10
            failureThreshold: 6
          volumeMounts:
            - {name: spill, mountPath: /spill}
      volumes:
        - name: spill
          emptyDir: {} # on the node's disk; a sizeLimit would evict the worker, where a full disk does not
