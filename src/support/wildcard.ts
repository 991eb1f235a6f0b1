/** Whether a key or a pattern of a permission rule fits a name. */
export function matches(wildcard: string, name: string): boolean {
  const source = wildcard
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`).test(name);
}

/** The patterns of those rules whose key fits a tool. */
export function patternsFor(tool: string, rules: Array<{ permission: string; pattern: string }>): string[] {
  return rules.flatMap(({ permission, pattern }) => (matches(permission, tool) ? [pattern] : []));
}
