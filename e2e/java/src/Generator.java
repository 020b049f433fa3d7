import java.nio.charset.StandardCharsets;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Seeded records in bulk, dealt round-robin to a topic's partitions. */
final class Generator {
  private static final byte[] ALPHABET = "abcdefghijklmnop".getBytes(StandardCharsets.UTF_8);

  static void generate(Request request) throws Exception {
    String topic = request.text("topic");
    int partitions = request.get("spreadOver").asInt(Topics.partitions(request).size());
    int valueBytes = request.get("valueBytes").asInt(100);
    long first = request.number("first");
    long end = first + request.number("count");
    Long timestamp = request.get("timestamp").isMissingNode() ? null : request.number("timestamp");
    boolean events = request.get("events").asBoolean();
    var random = new SplittableRandom(request.number("seed"));
    var failure = new AtomicReference<Exception>();

    Producers producers = new Producers(request);
    try {
      for (long n = first; n < end && failure.get() == null; n++) {
        var record = new ProducerRecord<>(topic, (int) (n % partitions), timestamp == null ? null : timestamp + n,
            ("key-" + n).getBytes(StandardCharsets.UTF_8),
            events ? Events.json(random, n, valueBytes) : text(random, valueBytes));
        record.headers().add("trace", text(random, 8));
        if (events) record.headers().add("source", "checkout".getBytes(StandardCharsets.UTF_8));
        producers.producer.send(record, (metadata, error) -> failure.compareAndSet(null, error));
      }
      producers.producer.flush();
    } finally {
      producers.release();
    }
    if (failure.get() != null) throw failure.get();
  }

  /** Four random bits a byte, so it compresses to about half. */
  private static byte[] text(SplittableRandom random, int length) {
    byte[] bytes = new byte[length];
    long bits = 0;
    for (int i = 0; i < length; i++, bits >>>= 4) {
      if (i % 16 == 0) bits = random.nextLong();
      bytes[i] = ALPHABET[(int) (bits & 15)];
    }
    return bytes;
  }
}
