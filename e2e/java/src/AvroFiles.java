import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.file.DataFileReader;
import org.apache.avro.file.SeekableByteArrayInput;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.GenericRecord;
import org.apache.kafka.common.utils.Utils;

/** Reads any Avro container file by the schema in its header. */
final class AvroFiles {
  static Object read(Request request) throws IOException {
    var inFileOrder = new GenericDatumReader<Object>() {
      @Override
      protected Object newMap(Object old, int size) {
        return new LinkedHashMap<>();
      }
    };
    try (var file = new DataFileReader<>(new SeekableByteArrayInput(Json.readBytes(request.get("file"))), inFileOrder)) {
      Map<String, String> metadata = new LinkedHashMap<>();
      for (String key : file.getMetaKeys()) metadata.put(key, file.getMetaString(key));
      List<Object> records = new ArrayList<>();
      while (file.hasNext()) records.add(toJson(file.next()));
      return Json.object("schemaName", file.getSchema().getFullName(), "metadata", metadata, "records", records);
    }
  }

  private static Object toJson(Object value) {
    if (value == null || value instanceof Boolean) return value;
    if (value instanceof Long number) return Json.bigint(number);
    if (value instanceof Number) return value;
    if (value instanceof ByteBuffer bytes) return Json.bytes(Utils.toArray(bytes));
    if (value instanceof GenericFixed fixed) return Json.bytes(fixed.bytes());
    if (value instanceof Collection<?> items) return items.stream().map(AvroFiles::toJson).toList();
    if (value instanceof Map<?, ?> map) {
      return Map.of("$map", map.entrySet().stream()
          .map(entry -> Arrays.asList(entry.getKey().toString(), toJson(entry.getValue())))
          .toList());
    }
    if (value instanceof GenericRecord record) {
      Map<String, Object> fields = new LinkedHashMap<>();
      record.getSchema().getFields().forEach(field -> fields.put(field.name(), toJson(record.get(field.pos()))));
      return fields;
    }
    return value.toString();
  }
}
