{{- $name := include "indexload.name" . }}
{{- if has $name .Values.loads.serviceAccounts }}
{{- fail (printf "loads.serviceAccounts must not hold %s, which is the operator's own" $name) }}
{{- end }}
{{- if and .Values.defaultStore (not .Values.defaultStore.uri) }}
{{- fail "defaultStore needs a uri" }}
{{- end }}
{{- $uri := .Values.defaultStore.uri | default "" }}
{{- $abfss := "abfss://[A-Za-z0-9_$-]+@[a-z0-9-]+[.]dfs[.][a-z0-9.-]+" }}
{{- if and (contains "://" $uri) (not (regexMatch (printf "^((s3a?|az|gs)://[^/]|file://|%s(/|$))" $abfss) $uri)) }}
{{- fail "defaultStore.uri must be s3://bucket/..., gs://bucket/..., az://container/..., abfss://container@account.dfs.core.windows.net/..., file:// or a path" }}
{{- end }}
{{- if or (regexMatch "://[^/\"]*@" (regexReplaceAll $abfss (toJson .Values.defaultStore) "")) (regexMatch "[?&](sig|X-Goog-Signature)=" $uri) }}
{{- fail "defaultStore must not contain credentials; put them in a Secret" }}
{{- end }}
{{- $settings := pick .Values "watchNamespaces" "defaultStore" "loads" }}
{{- $_ := set $settings "image" (set (deepCopy .Values.image) "tag" (include "indexload.tag" .)) }}
{{- $_ = set $settings "operator" (pick .Values.operator "leaseSeconds" "logLevel") }}
{{- $_ = set $settings "namespace" .Release.Namespace }}
{{- $_ = set $settings "leaseName" $name }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "indexload.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.operator.replicas }}
  selector:
    matchLabels:
      {{- include "indexload.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "indexload.labels" . | nindent 8 }}
      {{- with .Values.operator.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ $name }}
      enableServiceLinks: false
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- range $key, $value := pick .Values.operator "nodeSelector" "tolerations" "priorityClassName" }}
      {{- if $value }}
      {{ $key }}: {{ toJson $value }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "indexload.selector" . | nindent 14 }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: operator
          image: {{ printf "%s:%s" .Values.image.repository (include "indexload.tag" .) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          # Node's young generation would otherwise grow to more than everything that the operator keeps.
          command: [node, --max-semi-space-size=4, /app/dist/operator/main.js]
          env:
            - name: INDEXLOAD_SETTINGS
              # Kubernetes would expand $(NAME) here, and turns $$ back into $.
              value: {{ toJson $settings | replace "$" "$$" | quote }}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 10
          resources:
            {{- toYaml .Values.operator.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
{{- if gt (int .Values.operator.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "indexload.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "indexload.selector" . | nindent 6 }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "indexload.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "indexload.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
