# Three nodes on three NATS servers, in place of server.yaml. docs/cluster.md says how to make the secrets first.
apiVersion: v1
kind: ConfigMap
metadata:
  name: partita
data:
  rti.toml: |
    version = 1
    listen = ["tcp://0.0.0.0", "tls://0.0.0.0", "grpcs://0.0.0.0", "quic://0.0.0.0", "wss://0.0.0.0", "https://0.0.0.0"]
    users_file = "/etc/partita/users/users.toml"
    certificate = "/etc/partita/tls/tls.crt"
    private_key = "/etc/partita/tls/tls.key"
    log_format = "json"
---
apiVersion: v1
kind: Service
metadata:
  name: partita
spec:
  selector:
    app.kubernetes.io/name: partita
  ports:
    - { name: tcp, port: 15164 }
    - { name: tls, port: 15165 }
    - { name: grpcs, port: 15166 }
    - { name: quic, port: 15166, protocol: UDP }
    - { name: wss, port: 15167 }
    - { name: https, port: 15168 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: partita
spec:
  replicas: 3
  # A new node is up before an old one hands over its federates.
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      app.kubernetes.io/name: partita
  template:
    metadata:
      labels:
        app.kubernetes.io/name: partita
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Longer than shutdown_timeout, and then the time to write a save.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: partita
      containers:
        - name: rti-server
          image: partita:0.1.0
          args: ["--config", "/etc/partita/config/rti.toml"]
          env:
            - name: NATS_TOKEN
              valueFrom:
                secretKeyRef: { name: partita-nats, key: token }
            - name: RTI_CLUSTER
              value: nats://$(NATS_TOKEN)@partita-nats:4222
          ports:
            - { name: https, containerPort: 15168 }
          readinessProbe:
            httpGet: { path: /healthz, port: https, scheme: HTTPS }
            periodSeconds: 2
          # /healthz fails while NATS does, and a restart would not mend that.
          livenessProbe:
            tcpSocket: { port: https }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 512Mi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/partita/config, readOnly: true }
            - { name: users, mountPath: /etc/partita/users, readOnly: true }
            - { name: tls, mountPath: /etc/partita/tls, readOnly: true }
      volumes:
        - name: config
          configMap: { name: partita }
        - name: users
          secret: { secretName: partita-users, defaultMode: 0440 }
        - name: tls
          secret: { secretName: partita-tls, defaultMode: 0440 }
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: partita-nats
data:
  nats.conf: |
    server_name: $SERVER_NAME
    http_port: 8222
    authorization { token: $NATS_TOKEN }
    jetstream { store_dir: /data }
    cluster {
      name: partita
      port: 6222
      routes: ["nats://partita-nats-0.partita-nats:6222", "nats://partita-nats-1.partita-nats:6222", "nats://partita-nats-2.partita-nats:6222"]
    }
---
apiVersion: v1
kind: Service
metadata:
  name: partita-nats
spec:
  clusterIP: None
  # The servers must find each other before any is ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: partita-nats
  ports:
    - { name: client, port: 4222 }
    - { name: cluster, port: 6222 }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: partita-nats
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: partita-nats
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - { key: app.kubernetes.io/name, operator: In, values: [partita, partita-nats] }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: partita-nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: partita-nats
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: partita-nats
spec:
  serviceName: partita-nats
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: partita-nats
  template:
    metadata:
      labels:
        app.kubernetes.io/name: partita-nats
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: partita-nats
      containers:
        - name: nats
          image: nats:2.15
          args: ["--config", "/etc/nats/nats.conf"]
          env:
            - name: SERVER_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            - name: NATS_TOKEN
              valueFrom:
                secretKeyRef: { name: partita-nats, key: token }
          readinessProbe:
            httpGet: { path: "/healthz?js-server-only=true", port: 8222 }
          resources:
            requests: { cpu: "1", memory: 1Gi }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/nats, readOnly: true }
      volumes:
        - name: config
          configMap: { name: partita-nats }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
