import { expect, test } from 'vitest';
import { hasTypedCall } from '../../../src/machines/run/typed-call.js';

const CALL = '{"name": "evolve_report", "arguments": {"message": "Up."}}';

test.each([
  `<tool_call>\n${CALL}\n</tool_call>`,
  `I will tell the owner.\n<tool_call>${CALL}`,
  '<tool_call>\n<function=evolve_report>\n<parameter=message>Up.</parameter>',
  '<tool_call>evolve_report\n<arg_key>message</arg_key>',
  '<TOOL_CALL>evolve_report(message="Up.")</TOOL_CALL>',
  '<function=evolve_report>{"message": "Up."}</function>',
  '<function_calls>\n<invoke name="evolve_report">',
  `[TOOL_CALLS] [${CALL}]`,
  '[TOOL_CALLS]evolve_report[ARGS]{"message": "Up."}',
  `<|python_tag|>${CALL}`,
  '<｜tool▁calls▁begin｜>function',
  CALL,
  `\`\`\`json\n${CALL}\n\`\`\``,
  `\`\`\`xml\n<tool_call>${CALL}</tool_call>\n\`\`\``,
  '```tool_code\nevolve_report(message="Up.")\n```',
  `I will tell the owner.\n${CALL}`,
  `I will tell the owner:\n\n\`\`\`json\n${JSON.stringify(JSON.parse(CALL), null, 2)}\n\`\`\`\n`,
  '{"tool": "evolve_report", "args": {"message": "Up."}}',
  'evolve_report(message="Up.")',
  'It is up.\n```js\nevolve_report({ message: "Up." })\n```',
])('%j is a call that was only typed', (answer) => expect(hasTypedCall(answer)).toBe(true));

test.each([
  'All is up.',
  'The log mentions a <tool_call> tag that was never closed.',
  `The model wrote \`<tool_call>${CALL}\` in the log.`,
  `The log has this:\n\`\`\`\n<tool_call>${CALL}</tool_call>\n\`\`\`\nThat is the fault.`,
  '{"name": "shop", "version": "1.0.0"}',
  'I told the owner with evolve_report(message="Up.")',
  `I made this call:\n${CALL}\nIt was sent.`,
  'The last line of the log is:\n{"name": "search", "arguments": {}}',
])('%j is an answer', (answer) => expect(hasTypedCall(answer)).toBe(false));
