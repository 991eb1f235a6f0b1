/** Whether the key of a permission rule is about a tool. */
export function matches(wildcard: string, name: string): boolean {
  const source = wildcard
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`).test(name);
}
