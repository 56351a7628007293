# One server. docs/deploy.md says how to make its image and its secrets first.
apiVersion: v1
kind: ConfigMap
metadata:
  name: partita
data:
  rti.toml: |
    version = 1
    listen = ["tcp://0.0.0.0", "tls://0.0.0.0", "grpcs://0.0.0.0", "quic://0.0.0.0", "wss://0.0.0.0", "https://0.0.0.0"]
    data_dir = "/var/lib/partita"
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
kind: StatefulSet
metadata:
  name: partita
spec:
  serviceName: partita
  # A second replica would be a second, separate RTI. For several nodes, see cluster.yaml.
  replicas: 1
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
      containers:
        - name: rti-server
          image: partita:0.1.0
          args: ["--config", "/etc/partita/config/rti.toml"]
          ports:
            - { name: https, containerPort: 15168 }
          readinessProbe:
            httpGet: { path: /healthz, port: https, scheme: HTTPS }
            periodSeconds: 5
          # A restart ends every federation, so this one is patient.
          livenessProbe:
            httpGet: { path: /healthz, port: https, scheme: HTTPS }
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
            - { name: data, mountPath: /var/lib/partita }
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
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
