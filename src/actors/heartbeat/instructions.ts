/** Whether a Markdown text says anything beside its front matter, headings, comments, rules and empty list items. */
export function hasInstructions(markdown: string): boolean {
  return (
    markdown
      .replace(/\r\n?/g, '\n')
      .replace(/^\s*---\n(?:[\w-]+:.*\n|[ \t].*\n)+---[ \t]*$/m, (matter, at) => (at === 0 ? '' : matter))
      .replace(/<!--[\s\S]*?(?:-->|$)/g, '')
      // A heading that is underlined.
      .replace(/(?<=^|\n[ \t]*\n)(?![-*+>]|\d+[.)])[^\n]+\n {0,3}(?:=+|-{2,})[ \t]*(?=\n|$)/g, '')
      .split('\n')
      .some((line) => !NOTHING.test(line.trim()))
  );
}

/** A heading, a comment in a link's form, an empty list item, or only punctuation. */
const NOTHING = /^(?:#{1,6}(?:\s.*)?|\[(?:\/\/|comment)\]:.*|(?:[-*+]|\d+[.)])\s*(?:\[[ xX]?\])?|[-*_=>\s]*)$/;
