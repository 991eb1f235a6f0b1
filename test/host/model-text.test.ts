import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withThinkingApart } from '../../src/host/model-text.js';
import { splitThinking } from '../../src/support/thinking.js';

test.each([
  ['<think>Hm.</think>Up.', 'Hm.', 'Up.'],
  ['\n<think>\nHm.\nSo.\n</think>\n\nUp.', 'Hm.\nSo.', 'Up.'],
  ['<think>\n\n</think>\n\nUp.', '', 'Up.'],
  ['<THINKING>Hm.</Thinking> Up.', 'Hm.', 'Up.'],
  ['<thought>Hm.</thought>Up.', 'Hm.', 'Up.'],
  ['[THINK]Hm.[/THINK]Up.', 'Hm.', 'Up.'],
  ['Hm.\n</think>\n\nUp.', 'Hm.', 'Up.'],
  ['so it is up </think> Up.', 'so it is up', 'Up.'],
  ['<think>Hm, and then', 'Hm, and then', ''],
  ['Up. <think>Or is it', 'Or is it', 'Up.'],
  ['It is up <think> or is it </think>', 'or is it', 'It is up'],
  ['<think>A.</think>One.<think>B.</think>Two.', 'A.\nB.', 'One.\nTwo.'],
  ['<think>A <think>B</think> C</think>Up.', 'A <think>B\nC', 'Up.'],
  ['<think>A stray ` and ```.</think>Run `ls`.', 'A stray ` and ```.', 'Run `ls`.'],
])('the thinking in %j is %j, and the answer %j', (whole, thinking, text) => {
  expect(splitThinking(whole)).toEqual({ thinking, text });
});

test.each([
  '  Up.\n',
  'Write `<think>` and `</think>` around it.',
  'Like this:\n```xml\n<think>Hm.</think>\n```\n',
  'The model left a <think> tag open.',
  'It ends at the </think> tag.',
  'I <thinker>think</thinker> that a < b.',
])('%j has no thinking, and stays as it is', (text) => {
  expect(splitThinking(text)).toEqual({ thinking: '', text });
});

test('whatever the model thinks between its tags, the answer is only what follows them', () => {
  const words = fc.string({ unit: fc.constantFrom('a', ' ', '\n', '`', '```', '<', '>', '<think>', '[', '.') });
  fc.assert(fc.property(words, (thought) => splitThinking(`<think>${thought}</think>Up.`).text === 'Up.'));
});

test('a response gets a part for its thinking, and keeps its other parts', () => {
  const call = { type: 'tool', tool: 'a', callID: '1', state: { status: 'running', input: '<think>' } };
  const parts = [{ type: 'text', text: '<think>A.</think>Up.' }, call, { type: 'text', text: '<think>B.</think>' }];
  expect(withThinkingApart(parts)).toEqual([
    { type: 'reasoning', text: 'A.' },
    { type: 'text', text: 'Up.' },
    call,
    { type: 'reasoning', text: 'B.' },
  ]);
});
