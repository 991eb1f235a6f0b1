/** Some models write their reasoning into their text, between tags, and not every server takes it out. */

const TAG = String.raw`</?(?:think|thinking|thought)>|\[/?THINK\]`;
/** Code is matched too, so that a tag inside it is passed over. */
const CODE_OR_TAG = new RegExp(`\`\`\`[^]*?\`\`\`|\`[^\`\\n]+\`|${TAG}`, 'gi');

/** Parts a model's text into its reasoning and the rest. A text with no reasoning is given back as it is. */
export function splitThinking(whole: string): { thinking: string; text: string } {
  const [thoughts, texts]: [string[], string[]] = [[], []];
  const pattern = new RegExp(CODE_OR_TAG);
  let from = 0;
  for (let found = pattern.exec(whole); found; found = pattern.exec(whole)) {
    const [tag] = found;
    if (tag.startsWith('`')) continue;
    const [start, after] = [found.index, found.index + tag.length];
    if (tag[1] === '/') {
      if (isMentioned(whole, start, after)) continue;
      // The prompt's template can end in the opening tag, so that the model writes only the closing one.
      thoughts.push(whole.slice(from, start));
      from = after;
      continue;
    }
    const closing = new RegExp(`\\${tag[0]}/${tag.slice(1, -1)}\\${tag.at(-1)}`, 'gi');
    closing.lastIndex = after;
    const end = closing.exec(whole)?.index;
    if (end === undefined && isMentioned(whole, start, after)) continue;
    texts.push(whole.slice(from, start));
    thoughts.push(whole.slice(after, end));
    // With no closing tag, the model was cut off while it thought.
    from = end === undefined ? whole.length : closing.lastIndex;
    pattern.lastIndex = from;
  }
  if (thoughts.length === 0) return { thinking: '', text: whole };
  return { thinking: joined(thoughts), text: joined([...texts, whole.slice(from)]) };
}

/** Whether a tag with no partner stands in the middle of a sentence, which then speaks of it. */
function isMentioned(text: string, start: number, after: number): boolean {
  return (
    /\w $/.test(text.slice(Math.max(start - 2, 0), start)) && /^(?: [a-z]|[,.])/.test(text.slice(after, after + 2))
  );
}

function joined(pieces: string[]): string {
  return pieces
    .map((piece) => piece.trim())
    .filter(Boolean)
    .join('\n');
}
