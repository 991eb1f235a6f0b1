/** Whether a key or a pattern of a permission rule fits a name, as both majors of opencode decide it. */
export function matches(wildcard: string, name: string): boolean {
  const source = wildcard
    .replaceAll('\\', '/')
    .replace(/[$()+.[\]^{|}]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.')
    .replace(/ \.\*$/, '( .*)?');
  return new RegExp(`^${source}$`, 's').test(name.replaceAll('\\', '/'));
}

/** The patterns of those rules whose key fits a tool. */
export function patternsFor(tool: string, rules: Array<{ permission: string; pattern: string }>): string[] {
  return rules.flatMap(({ permission, pattern }) => (matches(permission, tool) ? [pattern] : []));
}
