/** Which of the source's ACLs a restore brings along, and under which names. */
import type { Rename, RestoreSpec } from '@topickeep/contracts';
import type { Acl } from '@topickeep/kafka';
import { isSelected } from '@topickeep/layout';
import { groupSelection } from '@topickeep/target';

export function mapAcls(acls: Acl[], spec: RestoreSpec, topics: Rename[]): Acl[] {
  const groups = groupSelection(spec);
  const takesAll = (include: string, exclude: string): boolean =>
    /^(\.\*)?$/.test(include) && exclude === '';
  const allTopics = takesAll(spec.topicsRegex, spec.excludeTopicsRegex);
  const allGroups = takesAll(spec.groupsRegex, spec.excludeGroupsRegex);
  const wholeCluster = allTopics && allGroups && spec.topicPrefix === '' && spec.groupPrefix === '';
  const mapped = acls.flatMap((acl) => {
    if (acl.resourceType === 'TOPIC') return mapTopicAcl(acl, spec, topics, allTopics);
    if (acl.resourceType !== 'GROUP') return wholeCluster ? [acl] : [];
    const wanted = !spec.noGroups && (isWildcard(acl) || isSelected(acl.resourceName, groups));
    return wanted ? [withPrefix(acl, spec.groupPrefix)] : [];
  });
  return [...new Map(mapped.map((acl) => [JSON.stringify(acl), acl])).values()];
}

/** A pattern stays a pattern only if every topic comes back; else it could open up other topics. */
function mapTopicAcl(acl: Acl, spec: RestoreSpec, topics: Rename[], allTopics: boolean): Acl[] {
  const isPattern = acl.patternType === 'PREFIXED' || isWildcard(acl);
  const start = isWildcard(acl) ? '' : acl.resourceName;
  const covered = topics.filter(({ from }) =>
    isPattern ? from.startsWith(start) : from === start,
  );
  const keptAsPattern = isPattern && allTopics;
  const literal = covered
    .filter(({ from, to }) => !keptAsPattern || to !== spec.topicPrefix + from)
    .map(({ to }) => ({ ...acl, resourceName: to, patternType: 'LITERAL' }));
  return keptAsPattern ? [withPrefix(acl, spec.topicPrefix), ...literal] : literal;
}

function withPrefix(acl: Acl, prefix: string): Acl {
  if (!isWildcard(acl)) return { ...acl, resourceName: prefix + acl.resourceName };
  return prefix === '' ? acl : { ...acl, resourceName: prefix, patternType: 'PREFIXED' };
}

function isWildcard({ patternType, resourceName }: Acl): boolean {
  return patternType === 'LITERAL' && resourceName === '*';
}
