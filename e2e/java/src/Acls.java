import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.acl.AccessControlEntry;
import org.apache.kafka.common.acl.AclBinding;
import org.apache.kafka.common.acl.AclBindingFilter;
import org.apache.kafka.common.acl.AclOperation;
import org.apache.kafka.common.acl.AclPermissionType;
import org.apache.kafka.common.resource.PatternType;
import org.apache.kafka.common.resource.ResourcePattern;
import org.apache.kafka.common.resource.ResourceType;

/** ACLs that allow, each written as "User:name READ TOPIC LITERAL orders". */
final class Acls {
  static void create(Request request) throws Exception {
    List<AclBinding> bindings = new ArrayList<>();
    for (var line : request.get("acls")) {
      String[] words = line.asText().split(" ");
      bindings.add(new AclBinding(
          new ResourcePattern(ResourceType.valueOf(words[2]), words[4], PatternType.valueOf(words[3])),
          new AccessControlEntry(words[0], "*", AclOperation.valueOf(words[1]), AclPermissionType.ALLOW)));
    }
    request.admin().createAcls(bindings).all().get();
    Request.await("the ACLs", () -> request.admin().describeAcls(AclBindingFilter.ANY).values().get().containsAll(bindings));
  }

  static Object list(Request request) throws Exception {
    return request.admin().describeAcls(AclBindingFilter.ANY).values().get().stream()
        .map(acl -> String.join(" ", acl.entry().principal(), acl.entry().operation().name(),
            acl.pattern().resourceType().name(), acl.pattern().patternType().name(), acl.pattern().name()))
        .sorted()
        .toList();
  }
}
