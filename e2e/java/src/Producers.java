import com.fasterxml.jackson.databind.JsonNode;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** A producer. With a transactional id, a send begins a transaction unless one is open. */
final class Producers implements Clients.Held {
  final KafkaProducer<byte[], byte[]> producer;
  private final boolean transactional;
  private final Set<TopicPartition> touched = new HashSet<>();
  private boolean inTransaction;

  Producers(Request request) {
    Map<String, Object> properties = request.properties(
        "compression.type", request.get("compression").asText("none"),
        "max.request.size", 32 << 20,
        "buffer.memory", 64 << 20,
        "batch.size", 128 << 10,
        // Sends end with a flush, so lingering costs nothing and keeps their records in one batch.
        "linger.ms", 1000);
    producer = new KafkaProducer<>(properties, new ByteArraySerializer(), new ByteArraySerializer());
    transactional = properties.containsKey("transactional.id");
    if (transactional) producer.initTransactions();
  }

  static Object open(Request request) {
    return request.clients().hold(new Producers(request));
  }

  static Object produce(Request request) throws Exception {
    Producers once = new Producers(request);
    try {
      return once.send(request);
    } finally {
      once.release();
    }
  }

  synchronized Object send(Request request) throws Exception {
    if (transactional && !inTransaction) {
      producer.beginTransaction();
      inTransaction = true;
    }
    List<Future<RecordMetadata>> sent = new ArrayList<>();
    for (JsonNode record : request.get("records")) sent.add(producer.send(toRecord(request.text("topic"), record)));
    producer.flush();
    List<Long> offsets = new ArrayList<>();
    for (Future<RecordMetadata> future : sent) {
      RecordMetadata metadata = future.get();
      touched.add(new TopicPartition(metadata.topic(), metadata.partition()));
      offsets.add(metadata.offset());
    }
    return offsets;
  }

  /** Returns once the markers are in the log, which is later than the coordinator's answer. */
  synchronized void endTransaction(Request request) throws Exception {
    var before = Topics.listOffsets(request.admin(), touched, OffsetSpec.latest());
    if (request.get("commit").asBoolean()) producer.commitTransaction();
    else producer.abortTransaction();
    inTransaction = false;
    Request.await("the transaction's markers", () -> {
      var now = Topics.listOffsets(request.admin(), touched, OffsetSpec.latest());
      return touched.stream().allMatch(partition -> now.get(partition) > before.get(partition));
    });
    touched.clear();
  }

  /** Without a grace period, so that an open transaction stays open. */
  @Override
  public void release() {
    producer.close(Duration.ZERO);
  }

  private static ProducerRecord<byte[], byte[]> toRecord(String topic, JsonNode node) {
    var record = new ProducerRecord<>(topic, node.path("partition").asInt(0),
        node.has("timestamp") ? node.get("timestamp").asLong() : null,
        Json.readBytes(node.path("key")), Json.readBytes(node.path("value")));
    for (JsonNode header : node.path("headers")) {
      String name = new String(Json.readBytes(header.get(0)), StandardCharsets.UTF_8);
      record.headers().add(name, Json.readBytes(header.get(1)));
    }
    return record;
  }
}
