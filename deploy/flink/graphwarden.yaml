# For the Flink Kubernetes operator. Set the image, the brokers, the topics, the rules and the volume's class, and:
#   kubectl apply -f deploy/flink/graphwarden.yaml
# To rescale, change `parallelism` and apply again. After editing the ConfigMap, raise `restartNonce`.
apiVersion: v1
kind: ConfigMap
metadata:
  name: graphwarden-flink
data:
  graphwarden.yaml: |
    rules: graph.rules
    kafka:
      brokers: [kafka:9092]
      topics: [graph]
      output_topic: violations
  graph.rules: |
    RULE unique_email "No two customers share an email address" {severity: "critical"}
      MATCH (c:Customer)
      WHERE SAME lower(c.email)
      REQUIRE SAME c;
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: graphwarden-flink
spec:
  accessModes: [ReadWriteMany] # Or name an object store in the three folders below, and add its plug-in.
  resources:
    requests: {storage: 100Gi}
---
apiVersion: flink.apache.org/v1beta1
kind: FlinkDeployment
metadata:
  name: graphwarden
spec:
  image: graphwarden-flink:0.1.0 # Built from deploy/flink/Dockerfile, and pushed to your registry.
  flinkVersion: v2_2
  serviceAccount: flink
  restartNonce: 1
  flinkConfiguration:
    execution.checkpointing.dir: file:///state/checkpoints
    execution.checkpointing.savepoint-dir: file:///state/savepoints
    execution.checkpointing.interval: 10 s
    state.backend.type: hashmap # See "State" in docs/flink.md.
    high-availability.type: kubernetes
    high-availability.storageDir: file:///state/high-availability
    python.executable: /opt/graphwarden/bin/python
    taskmanager.numberOfTaskSlots: "1"
    # Off-heap is for the Python workers, which hold the graph. What is left is the heap, for the saved state.
    taskmanager.memory.task.off-heap.size: 10g
    taskmanager.memory.managed.size: 512m
    taskmanager.memory.network.max: 512m
    metrics.reporter.prometheus.factory.class: org.apache.flink.metrics.prometheus.PrometheusReporterFactory
    metrics.reporter.prometheus.port: "9249"
    metrics.reporter.prometheus.filterLabelValueCharacters: "false"
  jobManager:
    resource: {cpu: 1, memory: 3g}
  taskManager:
    resource: {cpu: 3, memory: 16g}
  podTemplate:
    metadata:
      labels: {app.kubernetes.io/name: graphwarden}
    spec:
      enableServiceLinks: false # They would add GRAPHWARDEN_ variables that are no settings.
      securityContext: {runAsNonRoot: true, runAsUser: 9999, fsGroup: 9999}
      containers:
        - name: flink-main-container
          env:
            - {name: GRAPHWARDEN_CACHE_DIR, value: /state/kernels} # So that a new pod need not compile.
          ports:
            - {name: metrics, containerPort: 9249}
          volumeMounts:
            - {name: config, mountPath: /etc/graphwarden, readOnly: true}
            - {name: state, mountPath: /state}
      volumes:
        - {name: config, configMap: {name: graphwarden-flink}}
        - {name: state, persistentVolumeClaim: {claimName: graphwarden-flink}}
  job:
    jarURI: local:///opt/flink/opt/flink-python-2.2.1.jar
    entryClass: org.apache.flink.client.python.PythonDriver
    args:
      [-pyclientexec, /opt/graphwarden/bin/python, -pym, graphwarden, run, /etc/graphwarden/graphwarden.yaml, --engine, flink]
    parallelism: 4
    upgradeMode: savepoint
