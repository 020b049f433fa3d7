{{- define "topickeep.fullname" -}}
{{- $own := ternary .Release.Name (printf "%s-topickeep" .Release.Name) (contains "topickeep" .Release.Name) -}}
{{- .Values.fullnameOverride | default $own -}}
{{- end }}

{{- define "topickeep.serviceAccount" -}}
{{- $account := .Values.serviceAccount -}}
{{- $account.name | default (ternary (include "topickeep.fullname" .) "default" $account.create) -}}
{{- end }}

{{/* The services that run, as a JSON list. */}}
{{- define "topickeep.services" -}}
{{- $restoring := list "planner" "restorer" -}}
{{- $services := list "all" -}}
{{- if eq .Values.mode "services" -}}
{{- $services = concat (list "coordinator" "archiver" "group-offsets") (ternary $restoring list .Values.restores) -}}
{{- else if eq .Values.mode "recovery" -}}
{{- $services = concat (list "coordinator" "group-offsets") $restoring -}}
{{- end -}}
{{- concat $services (ternary (list "exporter") list .Values.exporter.enabled) (ternary (list "importer") list .Values.importer.enabled) | toJson -}}
{{- end }}

{{/* The service that has the coordinator in it. */}}
{{- define "topickeep.head" -}}
{{- ternary "all" "coordinator" (eq .Values.mode "all-in-one") -}}
{{- end }}

{{- define "topickeep.hasCheck" -}}
{{- if and .Values.check.enabled (ne .Values.mode "recovery") }}true{{ end -}}
{{- end }}

{{/* The templates below take `root`, and `component`, which is a service or `check`. */}}

{{- define "topickeep.name" -}}
{{- printf "%s-%s" (include "topickeep.fullname" .root) .component -}}
{{- end }}

{{/* A component's own part of the values, as JSON. */}}
{{- define "topickeep.own" -}}
{{- $key := get (dict "all" "allInOne" "group-offsets" "groupOffsets") .component | default .component -}}
{{- get .root.Values $key | toJson -}}
{{- end }}

{{- define "topickeep.selector" -}}
app.kubernetes.io/name: topickeep
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
{{- with .component }}
app.kubernetes.io/component: {{ . }}
{{- end }}
{{- end }}

{{/* An object's name, namespace and labels. `name` and `labels` may be given. */}}
{{- define "topickeep.metadata" -}}
{{- $own := dict "app.kubernetes.io/version" .root.Chart.AppVersion "app.kubernetes.io/managed-by" .root.Release.Service -}}
name: {{ .name | default (include "topickeep.name" .) | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- merge (include "topickeep.selector" . | fromYaml) $own (.labels | default dict) | toYaml | nindent 2 }}
{{- end }}
