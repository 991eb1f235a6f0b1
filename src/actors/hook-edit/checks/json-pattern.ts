/** The source of a regular expression that finds `text` inside a JSON string. */
export function patternInJson(text: string): string {
  return JSON.stringify(text)
    .slice(1, -1)
    .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}
