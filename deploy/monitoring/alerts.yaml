# The thresholds fit the default --max-file-age, --snapshot-interval and --spool-limit.
groups:
  - name: topickeep
    rules:
      - alert: TopickeepBackupStale
        expr: max by (topic) (topickeep_archiver_unsaved_age_seconds) > 1200
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.topic }} has had records outside the store for over 20 minutes'
          description: '`topickeep status` gives the cause.'
      - alert: TopickeepBackupAbsent
        expr: absent(topickeep_archiver_spool_bytes)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No archiver is being scraped
      - alert: TopickeepRecordsLost
        # A loss found at the start is in the counter's first sample, where increase() misses it.
        expr: >-
          increase(topickeep_archiver_lost_records_total[1h]) > 0
          or (topickeep_archiver_lost_records_total > 0 unless topickeep_archiver_lost_records_total offset 1h)
        labels: { severity: critical }
        annotations:
          summary: 'Kafka deleted records of {{ $labels.topic }} before they were archived'
          description: '`topickeep verify` names the offsets.'
      - alert: TopickeepGroupSnapshotStale
        expr: min(topickeep_groups_snapshot_age_seconds) > 600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: No whole group snapshot has been taken for ten minutes
      - alert: TopickeepSpoolFilling
        expr: topickeep_archiver_spool_bytes > 0.8 * 2 * 1024 ^ 3
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The spool of {{ $labels.instance }} is over 80% of its limit'
          description: At the limit, fetching waits for uploads. Check the store.
      - alert: TopickeepJobFailed
        expr: delta(topickeep_coordinator_jobs{state=~"failed|incomplete"}[15m]) > 0
        labels: { severity: critical }
        annotations:
          summary: 'A restore job has ended as {{ $labels.state }}'
          description: '`topickeep jobs list` shows which.'
