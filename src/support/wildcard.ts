/** Whether a key or a pattern of a permission rule fits a name. */
export function matches(wildcard: string, name: string): boolean {
  const source = wildcard
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.');
  return new RegExp(`^${source}$`).test(name);
}
