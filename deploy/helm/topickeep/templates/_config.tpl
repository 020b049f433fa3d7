{{/* A component's config file. It is JSON, so that whatever a user wrote stays text. */}}
{{- define "topickeep.config" -}}
{{- $values := .root.Values -}}
{{- $config := dict "log-format" "json" -}}
{{- $shared := $values.options -}}
{{- if eq .component "exporter" -}}
{{- /* These describe the archive, and mean something else to the exporter. */ -}}
{{- $shared = omit $shared "group-id" "max-file-age" "max-file-records" "file-interval" "encryption-key-file" "encryption-kms-key" -}}
{{- else if eq .component "importer" -}}
{{- /* These describe the archive, a restore or an export, and mean something else to the importer. */ -}}
{{- $shared = omit $shared "compression" "format" "value-format" "partitions" "poll-interval" "replication-factor" "topic" "topic-config" "topic-prefix" -}}
{{- end -}}
{{- range list $shared ((include "topickeep.own" . | fromJson).options | default dict) -}}
{{- range $flag, $value := . }}{{ $_ := set $config $flag $value }}{{ end -}}
{{- end -}}
{{- with $values.brokers }}{{ $_ := set $config "brokers" . }}{{ end -}}
{{- $_ := set $config "store" (ternary $values.exporter.lake $values.store (eq .component "exporter")) -}}
{{- if and (eq .component "exporter") $values.exporter.to -}}
{{- $config = set (omit $config "store") "to" $values.exporter.to -}}
{{- end -}}
{{- if eq .component "importer" -}}
{{- $config = set (omit $config "store") "from" $values.importer.from -}}
{{- end -}}
{{- if eq $values.mode "recovery" }}{{ $_ := set $config "snapshot-interval" "0s" }}{{ end -}}
{{- if ne .component "check" -}}
{{- $config = mergeOverwrite $config (include "topickeep.listeners" . | fromYaml) -}}
{{- end -}}
{{- toPrettyJson $config -}}
{{- end }}

{{- define "topickeep.listeners" -}}
{{- $values := .root.Values -}}
{{- $coordinator := include "topickeep.name" (dict "root" .root "component" "coordinator") }}
{{- if $values.grpc.tlsSecret }}
listen: 0.0.0.0:7070
grpc-cert: /grpc/tls.crt
grpc-key: /grpc/tls.key
grpc-ca: /grpc/ca.crt
{{- /* Workers are called at their pod's address, and show the certificate of this name. */}}
grpc-server-name: {{ $values.grpc.serverName | default $coordinator | quote }}
{{- end }}
{{- if eq .component (include "topickeep.head" .root) }}
{{- /* Commands that are typed in this pod call its own coordinator. */}}
coordinator: 127.0.0.1:7070
{{- if $values.ui.enabled }}
ui-listen: {{ ternary "0.0.0.0" "127.0.0.1" $values.ui.expose }}:{{ int $values.ui.port }}
ui-max-age: {{ $values.check.maxAge | quote }}
{{- end }}
{{- else if $values.grpc.tlsSecret }}
coordinator: {{ printf "%s:7070" $coordinator | quote }}
{{- end }}
{{- end }}
