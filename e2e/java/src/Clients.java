import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.clients.admin.Admin;

/** What one connection keeps open between requests. It all closes with the connection. */
final class Clients implements AutoCloseable {
  interface Held {
    void release();
  }

  private final Map<Map<String, Object>, Admin> admins = new ConcurrentHashMap<>();
  private final Map<Long, Held> held = new ConcurrentHashMap<>();
  private final AtomicLong handles = new AtomicLong();

  Admin admin(Map<String, Object> properties) {
    return admins.computeIfAbsent(properties, Admin::create);
  }

  long hold(Held client) {
    long handle = handles.incrementAndGet();
    held.put(handle, client);
    return handle;
  }

  Held get(long handle) {
    return held.get(handle);
  }

  void release(long handle) {
    Held client = held.remove(handle);
    if (client != null) client.release();
  }

  @Override
  public void close() {
    held.keySet().forEach(this::release);
    admins.values().forEach(admin -> admin.close(Duration.ZERO));
  }
}
