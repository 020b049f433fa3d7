import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.utils.Utils;

/** Reads a topic from its start to the end that it has now. */
final class Consumers {
  private static final byte[] SOURCE_OFFSET = "restore.source-offset".getBytes(StandardCharsets.UTF_8);
  private static final Field RAW_NAME = rawNameField();

  static Object consume(Request request) throws Exception {
    List<ConsumerRecord<byte[], byte[]>> records = new ArrayList<>();
    read(request, partitions(request), records::add);
    records.sort(Comparator.comparingInt(ConsumerRecord::partition));
    return records.stream().map(record -> Json.object(
        "partition", record.partition(),
        "offset", record.offset(),
        "timestamp", Json.bigint(record.timestamp()),
        "timestampType", record.timestampType().name,
        "key", Json.bytes(record.key()),
        "value", Json.bytes(record.value()),
        "headers", Arrays.stream(record.headers().toArray())
            .map(header -> Arrays.asList(Json.bytes(name(header)), Json.bytes(header.value())))
            .toList())).toList();
  }

  static Object digest(Request request) throws Exception {
    List<TopicPartition> partitions = partitions(request);
    boolean withHeaders = request.get("headers").asBoolean(true);
    Map<Integer, Digest> digests = new TreeMap<>();
    for (TopicPartition partition : partitions) digests.put(partition.partition(), new Digest(withHeaders));
    read(request, partitions, record -> digests.get(record.partition()).add(record));
    return digests.entrySet().stream().map(entry -> Json.object(
        "partition", entry.getKey(),
        "count", entry.getValue().count,
        "sha256", HexFormat.of().formatHex(entry.getValue().hash.digest()))).toList();
  }

  private static List<TopicPartition> partitions(Request request) throws Exception {
    if (request.get("partition").isMissingNode()) return Topics.partitions(request);
    return List.of(new TopicPartition(request.text("topic"), request.get("partition").asInt()));
  }

  private static void read(Request request, List<TopicPartition> partitions, Consumer<ConsumerRecord<byte[], byte[]>> each) {
    var properties = request.properties(
        "isolation.level", request.get("uncommitted").asBoolean() ? "read_uncommitted" : "read_committed",
        "auto.offset.reset", "earliest",
        "fetch.max.wait.ms", 10,
        "fetch.max.bytes", 16 << 20,
        "max.poll.records", 10_000);
    try (var consumer = new KafkaConsumer<>(properties, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(partitions);
      Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
      Map<Integer, Long> endOf = new TreeMap<>();
      ends.forEach((partition, end) -> endOf.put(partition.partition(), end));
      long lastRecordAt = System.currentTimeMillis();
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        var records = consumer.poll(Duration.ofMillis(50));
        for (var record : records) {
          if (record.offset() < endOf.get(record.partition())) each.accept(record);
        }
        if (!records.isEmpty()) lastRecordAt = System.currentTimeMillis();
        if (System.currentTimeMillis() - lastRecordAt > 60_000) throw new IllegalStateException("No records for a minute");
      }
    }
  }

  /** Header.key() would replace bytes that are not UTF-8, and so hide a changed name. */
  private static byte[] name(Header header) {
    try {
      return Utils.toArray((ByteBuffer) RAW_NAME.get(header));
    } catch (IllegalAccessException e) {
      throw new IllegalStateException(e);
    }
  }

  private static Field rawNameField() {
    try {
      Field field = RecordHeader.class.getDeclaredField("keyBuffer");
      field.setAccessible(true);
      return field;
    } catch (NoSuchFieldException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Equal for a partition and its restored copy: the source-offset header stands in for the offset. */
  private static final class Digest {
    final MessageDigest hash = MessageDigest.getInstance("SHA-256");
    final ByteBuffer scratch = ByteBuffer.allocate(8);
    final boolean withHeaders;
    long count;

    Digest(boolean withHeaders) throws Exception {
      this.withHeaders = withHeaders;
    }

    void add(ConsumerRecord<byte[], byte[]> record) {
      count++;
      long origin = record.offset();
      for (Header header : withHeaders ? record.headers() : List.<Header>of()) {
        byte[] name = name(header);
        if (Arrays.equals(name, SOURCE_OFFSET)) {
          origin = Long.parseLong(new String(header.value(), StandardCharsets.UTF_8));
        } else {
          add(name);
          add(header.value());
        }
      }
      add(-2); // ends the headers
      add(origin);
      add(record.timestamp());
      add(record.key());
      add(record.value());
    }

    void add(byte[] bytes) {
      add(bytes == null ? -1 : bytes.length);
      if (bytes != null) hash.update(bytes);
    }

    void add(long number) {
      hash.update(scratch.putLong(0, number).array());
    }
  }
}
