{{/* Refuses what values.schema.json could only refuse without saying what to do. */}}
{{- define "topickeep.rules" -}}
{{- $values := .Values -}}
{{- if not $values.store -}}
{{- fail "Set `store` to the archive, such as s3://my-bucket/kafka." -}}
{{- end -}}
{{- if not (or $values.brokers (get $values.options "command-config") (get $values.options "brokers-dns-srv")) -}}
{{- fail "Set `brokers` to Kafka's bootstrap brokers, such as kafka:9092." -}}
{{- end -}}
{{- if and (regexMatch "^(/|file:)" $values.store) (not $values.volumeMounts) -}}
{{- fail "`store` is a folder, which no pod has. Mount one that all pods share with `volumes` and `volumeMounts`." -}}
{{- end -}}
{{- if and $values.exporter.lake $values.exporter.to -}}
{{- fail "Set either `exporter.lake` or `exporter.to`." -}}
{{- end -}}
{{- if regexMatch "://[^/]*:[^/]*@" (print $values.exporter.lake $values.exporter.to) -}}
{{- fail "The exporter's URL holds a password, which is a secret. Put that in the Secret that `secret` names." -}}
{{- end -}}
{{- if and $values.exporter.enabled (not $values.exporter.to) (has (trimSuffix "/" $values.exporter.lake) (list "" (trimSuffix "/" $values.store))) -}}
{{- fail "Set `exporter.lake` to a place other than `store`, such as s3://my-bucket/lake, or set `exporter.to`." -}}
{{- end -}}
{{- if regexMatch "(?i)://[^/]*:.*@|password=" $values.importer.from -}}
{{- fail "The importer's URL holds a password, which is a secret. Put that in the Secret that `secret` names, as TOPICKEEP_FROM_PASSWORD." -}}
{{- end -}}
{{- if and $values.importer.enabled (not (contains "://" $values.importer.from)) -}}
{{- fail "Set `importer.from` to the database, such as postgres://reader@db/shop." -}}
{{- end -}}
{{- $isOpen := or (ne $values.mode "all-in-one") $values.ui.expose $values.grpc.tlsSecret -}}
{{- if and $isOpen (not (and $values.grpc.tlsSecret $values.secret)) -}}
{{- fail "Listening beyond loopback needs TLS and a token. Set `grpc.tlsSecret` to a Secret with tls.crt, tls.key and ca.crt, and `secret` to one with TOPICKEEP_GRPC_TOKEN." -}}
{{- end -}}
{{- if and $values.ui.expose (not $values.ui.enabled) -}}
{{- fail "`ui.expose` needs `ui.enabled`." -}}
{{- end -}}
{{- if not (regexMatch "^[a-z][-a-z0-9]{0,36}$" (include "topickeep.fullname" .)) -}}
{{- fail "The release's name gives names that Kubernetes refuses. Set `fullnameOverride` to at most 37 letters, digits and dashes, with a letter first." -}}
{{- end -}}

{{- $secrets := list "sasl-password" "tls-key-password" "schema-registry-user-info" "kms-config" "grpc-token" "grpc-read-only-token" "to-password" "from-password" "elasticsearch-api-key" "ftps-password" "hdfs-delegation-token" -}}
{{- $ownedBy := dict "brokers" "`brokers`" "bootstrap-server" "`brokers`" "store" "`store`" "s3-bucket" "`store`" "s3-prefix" "`store`" "to" "`exporter.to`" "from" "`importer.from`" "ui-listen" "`ui`" "max-age" "`check.maxAge`" "working-dir" "`spool`" -}}
{{- range list "config" "listen" "coordinator" "metrics-port" "grpc-cert" "grpc-key" "grpc-ca" "grpc-server-name" -}}
{{- $_ := set $ownedBy . "`mode` and `grpc`" -}}
{{- end -}}
{{- $maps := list $values.options -}}
{{- range pick $values "allInOne" "coordinator" "archiver" "groupOffsets" "planner" "restorer" "exporter" "importer" "check" -}}
{{- $maps = append $maps (.options | default dict) -}}
{{- end -}}
{{- range $maps }}{{ range $flag, $_ := . -}}
{{- if has $flag $secrets -}}
{{- fail (printf "The option %s is a secret. Put it in the Secret that `secret` names, as TOPICKEEP_%s." $flag ($flag | upper | replace "-" "_")) -}}
{{- else if hasKey $ownedBy $flag -}}
{{- fail (printf "The chart sets the option %s itself, from %s." $flag (get $ownedBy $flag)) -}}
{{- end -}}
{{- end }}{{ end -}}
{{- range $values.env -}}
{{- if and .value (regexMatch "(PASSWORD|TOKEN|SECRET|_KEY|USER_INFO|CONNECTION_STRING)$" .name) (not (hasPrefix "/" .value)) -}}
{{- fail (printf "The variable %s seems to be a secret. Give it `valueFrom`, or put it in the Secret that `secret` names." .name) -}}
{{- end -}}
{{- end -}}
{{- end }}
