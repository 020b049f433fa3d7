import com.fasterxml.jackson.databind.JsonNode;
import com.github.luben.zstd.Zstd;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.apache.kafka.common.Node;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.utils.ByteUtils;
import org.xerial.snappy.Snappy;

/**
 * One hand-built batch over a plain socket, for what other clients write but Java's producer
 * cannot: header names that are not UTF-8, the timestamp -1, snappy without Java's framing.
 */
final class RawBatch {
  static Object produce(Request request) throws Exception {
    int partition = request.get("partition").asInt(0);
    Node leader = Topics.description(request).partitions().get(partition).leader();
    byte[] body = produceRequest(request.text("topic"), partition, batch(request));
    try (var socket = new Socket(leader.host(), leader.port())) {
      socket.setSoTimeout(60_000);
      var out = new DataOutputStream(socket.getOutputStream());
      out.writeInt(body.length);
      out.write(body);

      var in = new DataInputStream(socket.getInputStream());
      in.skipNBytes(12); // size, correlation id, topic count
      in.readUTF();
      in.skipNBytes(8); // partition count, partition
      Errors.forCode(in.readShort()).maybeThrow();
      return in.readLong();
    }
  }

  private static byte[] produceRequest(String topic, int partition, byte[] batch) throws IOException {
    var bytes = new ByteArrayOutputStream();
    var out = new DataOutputStream(bytes);
    out.writeShort(0); // Produce
    out.writeShort(7); // the first version to allow zstd
    out.writeInt(1); // correlation id
    out.writeUTF("raw-batch");
    out.writeShort(-1); // no transactional id
    out.writeShort(-1); // acks=all
    out.writeInt(30_000);
    out.writeInt(1);
    out.writeUTF(topic);
    out.writeInt(1);
    out.writeInt(partition);
    out.writeInt(batch.length);
    out.write(batch);
    return bytes.toByteArray();
  }

  private static byte[] batch(Request request) throws IOException {
    JsonNode records = request.get("records");
    long now = System.currentTimeMillis();
    long base = records.get(0).path("timestamp").asLong(now);
    long max = -1;
    var plain = new ByteArrayOutputStream();
    for (int i = 0; i < records.size(); i++) {
      long timestamp = records.get(i).path("timestamp").asLong(now);
      max = Math.max(max, timestamp);
      writeSized(new DataOutputStream(plain), record(records.get(i), i, timestamp - base));
    }

    String compression = request.get("compression").asText("none");
    short codec = (short) (compression.equals("raw-snappy") ? 2 : compression.equals("zstd") ? 4 : 0);
    byte[] payload = plain.toByteArray();
    if (codec == 2) payload = Snappy.compress(payload);
    if (codec == 4) payload = Zstd.compress(payload);

    ByteBuffer batch = ByteBuffer.allocate(61 + payload.length);
    batch.putLong(0).putInt(49 + payload.length).putInt(-1).put((byte) 2).putInt(0);
    batch.putShort(codec).putInt(records.size() - 1).putLong(base).putLong(max);
    batch.putLong(-1).putShort((short) -1).putInt(-1).putInt(records.size()).put(payload);
    var crc = new CRC32C();
    crc.update(batch.array(), 21, batch.capacity() - 21);
    return batch.putInt(17, (int) crc.getValue()).array();
  }

  private static byte[] record(JsonNode record, int offsetDelta, long timestampDelta) throws IOException {
    var bytes = new ByteArrayOutputStream();
    var out = new DataOutputStream(bytes);
    out.writeByte(0);
    ByteUtils.writeVarlong(timestampDelta, out);
    ByteUtils.writeVarint(offsetDelta, out);
    writeSized(out, Json.readBytes(record.path("key")));
    writeSized(out, Json.readBytes(record.path("value")));
    ByteUtils.writeVarint(record.path("headers").size(), out);
    for (JsonNode header : record.path("headers")) {
      writeSized(out, Json.readBytes(header.get(0)));
      writeSized(out, Json.readBytes(header.get(1)));
    }
    return bytes.toByteArray();
  }

  private static void writeSized(DataOutputStream out, byte[] bytes) throws IOException {
    ByteUtils.writeVarint(bytes == null ? -1 : bytes.length, out);
    if (bytes != null) out.write(bytes);
  }
}
