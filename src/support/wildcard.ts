/** Whether a key or a pattern of a permission rule fits a name, as both majors of opencode decide it. */
export function matches(wildcard: string, name: string): boolean {
  const [pattern, text] = [wildcard.replaceAll('\\', '/'), name.replaceAll('\\', '/')];
  // `git *` also fits `git` alone.
  return fits(pattern, text) || (pattern.endsWith(' *') && fits(pattern.slice(0, -2), text));
}

/** After a mismatch only the last star takes more. A regular expression would try every star again, and could hang. */
function fits(pattern: string, text: string): boolean {
  let [inPattern, inText, star, afterStar] = [0, 0, -1, 0];
  while (inText < text.length) {
    if (pattern[inPattern] === '*') {
      star = inPattern++;
      afterStar = inText;
    } else if (pattern[inPattern] === '?' || pattern[inPattern] === text[inText]) {
      inPattern++;
      inText++;
    } else if (star >= 0) {
      inPattern = star + 1;
      inText = ++afterStar;
    } else return false;
  }
  while (pattern[inPattern] === '*') inPattern++;
  return inPattern === pattern.length;
}

/** The patterns of those rules whose key fits a tool. */
export function patternsFor(tool: string, rules: Array<{ permission: string; pattern: string }>): string[] {
  return rules.flatMap(({ permission, pattern }) => (matches(permission, tool) ? [pattern] : []));
}
