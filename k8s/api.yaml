apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
spec:
  replicas: 2
  # Two versions must not share a cluster.
  strategy: {type: Recreate}
  selector:
    matchLabels: &labels {app.kubernetes.io/name: poisonaudit, app.kubernetes.io/component: api}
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
        - name: api
          image: poisonaudit
          args: [serve, --role, api, --urls, "http://0.0.0.0:8080", --behind-tls-proxy]
          ports:
            - {name: http, containerPort: 8080}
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
            # Read only by a cluster that has never had a token, so the key can be deleted afterwards.
            - name: POISONAUDIT_TOKEN
              valueFrom:
                secretKeyRef: {name: poisonaudit, key: first-token, optional: true}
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
          lifecycle:
            # Time for the proxy to stop sending requests.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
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
  name: api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: poisonaudit, app.kubernetes.io/component: api}
---
apiVersion: v1
kind: Service
metadata:
  name: api
spec:
  selector: {app.kubernetes.io/name: poisonaudit, app.kubernetes.io/component: api}
  ports:
    - {name: http, port: 8080, targetPort: http}
