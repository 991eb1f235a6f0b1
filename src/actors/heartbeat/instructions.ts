/** Whether a Markdown text says anything beside its front matter, headings, comments, rules, code fences and empty list items. */
export function hasInstructions(markdown: string): boolean {
  return (
    markdown
      .replace(/\r\n?/g, '\n')
      // A template is often pasted with the code fence around it, so the fence goes and its content is judged.
      .replace(/^[ \t]*(?:`{3,}|~{3,})[ \t]*[\w-]*[ \t]*(?:\n|$)/gm, '')
      .replace(/^\s*---\n(?:[\w-]+:.*\n|[ \t].*\n)+---[ \t]*$/m, (matter, at) => (at === 0 ? '' : matter))
      .replace(/<!--[\s\S]*?(?:-->|$)/g, '')
      // This removes headings that are underlined.
      .replace(/(?<=^\n?|\n[ \t]*\n)(?![-*+>]|\d+[.)])[^\n]+\n {0,3}(?:=+|-{2,})[ \t]*(?=\n|$)/g, '')
      .split('\n')
      .some((line) => !NOTHING.test(line.trim()))
  );
}

/** Matches a line that is a heading, a comment in a link's form, an empty list item, or only punctuation. */
const NOTHING = /^(?:#{1,6}(?:\s.*)?|\[(?:\/\/|comment)\]:.*|(?:(?:[-*+•]|\d+[.)])\s*)+(?:\[[ xX]?\])?|[-*_=>\s]*)$/;
