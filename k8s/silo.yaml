apiVersion: apps/v1
kind: Deployment
metadata:
  name: silo
spec:
  replicas: 2
  # Two versions must not share a cluster.
  strategy: {type: Recreate}
  selector:
    matchLabels: &labels {app.kubernetes.io/name: poisonaudit, app.kubernetes.io/component: silo}
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # A service's variables could be taken for the server's settings.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: {matchLabels: *labels}
      containers:
        - name: silo
          image: poisonaudit
          args: [serve, --role, silo, --urls, "http://0.0.0.0:8080", --behind-tls-proxy]
          ports:
            - {name: http, containerPort: 8080}
            - {name: silo, containerPort: 11111}
            - {name: gateway, containerPort: 30000}
          envFrom:
            - configMapRef: {name: settings}
          env:
            # The secret has one of these two keys.
            - name: POISONAUDIT_POSTGRES
              valueFrom:
                secretKeyRef: {name: poisonaudit, key: postgres, optional: true}
            - name: POISONAUDIT_AZURE_STORAGE
              valueFrom:
                secretKeyRef: {name: poisonaudit, key: azure-storage, optional: true}
            - name: POISONAUDIT_ADVERTISE
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
          # HTTP opens only when the process has joined the cluster.
          startupProbe:
            httpGet: {path: /health/live, port: http}
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: {path: /health/ready, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /health/live, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            # A throttled silo misses its peers' probes, so it is promised all that it may use.
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 1Gi}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: silo
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: poisonaudit, app.kubernetes.io/component: silo}
