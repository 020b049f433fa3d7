import com.fasterxml.jackson.databind.JsonNode;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.GroupListing;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.WakeupException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.StringDeserializer;

/** Consumer groups: their offsets, and live members. */
final class Groups {
  static Object list(Request request) throws Exception {
    return request.admin().listGroups().all().get().stream().map(GroupListing::groupId).sorted().toList();
  }

  static void delete(Request request) throws Exception {
    request.admin().deleteConsumerGroups(List.of(request.text("group"))).all().get();
  }

  static void commit(Request request) throws Exception {
    Map<TopicPartition, OffsetAndMetadata> offsets = new HashMap<>();
    for (JsonNode entry : request.get("offsets")) {
      offsets.put(new TopicPartition(entry.path("topic").asText(), entry.path("partition").asInt()),
          new OffsetAndMetadata(entry.path("offset").asLong(), entry.path("metadata").asText("")));
    }
    request.admin().alterConsumerGroupOffsets(request.text("group"), offsets).all().get();
  }

  static Object offsets(Request request) throws Exception {
    var offsets = request.admin().listConsumerGroupOffsets(request.text("group")).partitionsToOffsetAndMetadata().get();
    return offsets.keySet().stream()
        .sorted(Comparator.comparing(TopicPartition::topic).thenComparingInt(TopicPartition::partition))
        .map(partition -> Json.object(
            "topic", partition.topic(),
            "partition", partition.partition(),
            "offset", offsets.get(partition).offset(),
            "metadata", offsets.get(partition).metadata()))
        .toList();
  }

  /** Reads as an application does: from the group's offsets to the topic's end. Returns the keys. */
  static Object resume(Request request) throws Exception {
    var properties = request.properties(
        "group.id", request.text("group"), "enable.auto.commit", false, "auto.offset.reset", "none",
        "isolation.level", "read_committed");
    List<String> keys = new ArrayList<>();
    try (var consumer = new KafkaConsumer<>(properties, new StringDeserializer(), new ByteArrayDeserializer())) {
      var ends = consumer.endOffsets(Topics.partitions(request));
      consumer.subscribe(List.of(request.text("topic")));
      Request.await("the consumer to catch up", () -> {
        consumer.poll(Duration.ofMillis(50)).forEach(record -> keys.add(record.key()));
        return consumer.assignment().equals(ends.keySet())
            && ends.keySet().stream().allMatch(partition -> consumer.position(partition) >= ends.get(partition));
      });
    }
    return keys;
  }

  /** Returns once the member has partitions. It commits nothing, and stays until it is released. */
  static Object join(Request request) throws Exception {
    var properties = request.properties("group.id", request.text("group"), "enable.auto.commit", false);
    var consumer = new KafkaConsumer<>(properties, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    var assigned = new CompletableFuture<Void>();
    var left = new CompletableFuture<Void>();
    new Thread(() -> {
      try (consumer) {
        consumer.subscribe(List.of(request.text("topic")));
        while (true) {
          consumer.poll(Duration.ofMillis(100));
          if (!consumer.assignment().isEmpty()) assigned.complete(null);
        }
      } catch (WakeupException released) {
        assigned.cancel(false);
      } catch (RuntimeException e) {
        assigned.completeExceptionally(e);
      } finally {
        left.complete(null);
      }
    }).start();
    long handle = request.clients().hold(() -> {
      consumer.wakeup();
      left.join();
    });
    assigned.get(60, TimeUnit.SECONDS);
    return handle;
  }
}
