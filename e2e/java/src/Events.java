import java.nio.charset.StandardCharsets;
import java.util.SplittableRandom;

/** Shop events in JSON: repeated field names and words, with ids and amounts that do not repeat. */
final class Events {
  private static final String[] TYPES = {"viewed", "added", "removed", "ordered", "paid", "shipped"};
  private static final String[] WORDS = {
    "red", "blue", "green", "small", "large", "cotton", "steel", "oak", "lamp", "chair", "kettle", "shirt"};

  /** About `bytes` long. */
  static byte[] json(SplittableRandom random, long n, int bytes) {
    var json = new StringBuilder(bytes + 100)
        .append("{\"id\":").append(n)
        .append(",\"type\":\"").append(pick(random, TYPES))
        .append("\",\"user\":").append(random.nextInt(1_000_000))
        .append(",\"session\":\"").append(Long.toHexString(random.nextLong()))
        .append("\",\"cents\":").append(random.nextInt(50_000))
        .append(",\"items\":[");
    for (String comma = ""; json.length() < bytes - 40; comma = ",") {
      json.append(comma)
          .append("{\"sku\":\"").append(Integer.toHexString(random.nextInt()))
          .append("\",\"name\":\"").append(pick(random, WORDS)).append(' ').append(pick(random, WORDS))
          .append("\",\"count\":").append(1 + random.nextInt(5))
          .append(",\"cents\":").append(random.nextInt(20_000)).append('}');
    }
    return json.append("]}").toString().getBytes(StandardCharsets.UTF_8);
  }

  private static String pick(SplittableRandom random, String[] choices) {
    return choices[random.nextInt(choices.length)];
  }
}
