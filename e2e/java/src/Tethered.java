import java.io.OutputStream;
import java.util.Arrays;

/** Runs a main class until standard input closes, so that no server outlives a killed test run. */
public final class Tethered {
  public static void main(String[] args) throws Exception {
    Thread watch = new Thread(() -> {
      try {
        System.in.transferTo(OutputStream.nullOutputStream());
      } catch (Exception e) {
        e.printStackTrace();
      }
      Runtime.getRuntime().halt(0);
    });
    watch.setDaemon(true);
    watch.start();
    try {
      Object rest = Arrays.copyOfRange(args, 1, args.length);
      Class.forName(args[0]).getMethod("main", String[].class).invoke(null, rest);
    } catch (Exception e) {
      e.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }
}
