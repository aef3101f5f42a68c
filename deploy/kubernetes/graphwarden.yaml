# First:  kubectl create secret generic graphwarden --from-literal=token="$(openssl rand -hex 24)"
# Then set the image, the brokers, the topics and the rules, and:  kubectl apply -f deploy/kubernetes
apiVersion: v1
kind: ConfigMap
metadata:
  name: graphwarden
data:
  graphwarden.yaml: |
    rules: graph.rules
    retention: 30d
    kafka:
      brokers: [kafka:9092]
      topics: [graph]
    log:
      format: json
  graph.rules: |
    RULE unique_email "No two customers share an email address" {severity: "critical"}
      MATCH (c:Customer)
      WHERE SAME lower(c.email)
      REQUIRE SAME c;
---
apiVersion: v1
kind: Service
metadata:
  name: graphwarden
  labels: {app.kubernetes.io/name: graphwarden}
spec:
  selector: {app.kubernetes.io/name: graphwarden}
  publishNotReadyAddresses: true # An unready daemon's metrics and console say why it is so.
  clusterIP: None
  ports:
    - {name: http, port: 9464, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: graphwarden
spec:
  replicas: 1 # A store has one writer.
  serviceName: graphwarden
  selector:
    matchLabels: {app.kubernetes.io/name: graphwarden}
  template:
    metadata:
      labels: {app.kubernetes.io/name: graphwarden}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # They would add GRAPHWARDEN_ variables that are no settings.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: graphwarden
          image: graphwarden:0.1.0 # Built from deploy/Dockerfile, and pushed to your registry.
          env:
            - name: GRAPHWARDEN_TOKEN
              valueFrom:
                secretKeyRef: {name: graphwarden, key: token}
          ports:
            - {name: http, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 10
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi} # The graph is in memory.
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/graphwarden, readOnly: true} # No subPath, so that edits arrive.
            - {name: data, mountPath: /var/lib/graphwarden}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: graphwarden}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
