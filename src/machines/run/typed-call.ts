/** A tag that opens a call in some model's own format, and what shows that a call follows it and not a sentence. */
const OPENINGS = [
  String.raw`<(?:\w+:)?(?:tool[_-]?calls?|tool_use|tool_code|function[_-]?calls?)>\s*(?:[{[<]|[\w.-]+\s*(?:[({<]|$))`,
  '<function=[\\w.-]+>',
  String.raw`<(?:\w+:)?invoke name="`,
  '<[|｜](?:tool[_▁]calls?\\w*(?:▁begin)?|python_tag)[|｜]>',
  String.raw`\[TOOL_(?:CALLS|REQUEST)\]\s*(?:[{[]|[\w.-]+[{[])`,
];
/** Code is matched too, so that a call which is only quoted is passed over. */
const CODE_OR_CALL = new RegExp(`\`\`\`[^]*?\`\`\`|\`[^\`\\n]+\`|${OPENINGS.join('|')}`, 'gi');
const BARE_CALL = /^(?:\[\s*)?\{\s*(?:"type":\s*"function",\s*)?"name":\s*"[\w.-]+",\s*"(?:arguments|parameters)":/;
/** A sentence often comes first, so the call may be the last thing in the answer. Only a call of ours is then sure to be one. */
const OUR_CALL =
  /^(?:```\w*\n)?(?:(?:\[\s*)?\{\s*"(?:name|tool)":\s*"evolve_\w+",\s*"(?:arguments|parameters|args)":|evolve_\w+\((?:\w+ ?[=:]|[{"']))/m;
const END_OF_CALL = /[)}\]]\s*(?:```)?$/;

/** Whether a model wrote a tool call into its answer, where its server should have taken it out for opencode to run. */
export function hasTypedCall(answer: string): boolean {
  const [, language, fenced] = /^```(\w*)\n([^`]*)```$/.exec(answer.trim()) ?? [];
  const text = (fenced ?? answer).trim();
  if (language?.startsWith('tool_') || BARE_CALL.test(text)) return true;
  if (OUR_CALL.test(text) && END_OF_CALL.test(text.slice(-20))) return true;
  return [...text.matchAll(CODE_OR_CALL)].some(([found]) => !found.startsWith('`'));
}
