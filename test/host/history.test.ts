import { expect, test } from 'vitest';
import { readContext, toHistory as toHistoryV1 } from '../../src/host/v1/messages.js';
import { toHistory as toHistoryV2 } from '../../src/host/v2/messages.js';

const said = (id) => ({ info: { id: `m${id}`, role: 'user' }, parts: [{ type: 'text', text: `${id}` }] });
const range = (from, to) => Array.from({ length: to - from }, (_, index) => said(from + index));
const summary = (name, tail_start_id) => [
  { info: { id: name, role: 'user' }, parts: [{ type: 'compaction', tail_start_id }] },
  { info: { role: 'assistant', parentID: name, summary: true, finish: 'stop' }, parts: [{ type: 'text', text: name }] },
];
const textsOf = (history) => history.map(({ parts }) => parts[0].text);

test.each([
  ['no summary', range(0, 120), range(0, 120), 120],
  [
    'a summary',
    [...range(0, 5000), ...summary('s'), ...range(5000, 5002)],
    [summary('s')[1], ...range(5000, 5002)],
    50,
  ],
  [
    'a tail that begins pages before its summary, and holds an older one',
    [...range(0, 4950), ...summary('old'), ...range(4950, 5000), ...summary('s', 'm4900'), said(5000)],
    [summary('s')[1], ...range(4900, 5001)],
    200,
  ],
  [
    'a page that ends between a summary and its request',
    [...range(0, 500), ...summary('s', 'm499'), ...range(500, 549)],
    [summary('s')[1], ...range(499, 549)],
    100,
  ],
])('opencode 1 is asked only for what the model sees of a session with %s', async (_, messages, expected, most) => {
  let fetched = 0;
  const context = await readContext(async (limit, cursor) => {
    const end = Number(cursor ?? messages.length);
    const start = Math.max(end - limit, 0);
    fetched += end - start;
    return { messages: messages.slice(start, end), before: start > 0 ? `${start}` : undefined };
  });
  expect(textsOf(toHistoryV1(context))).toEqual(textsOf(expected));
  expect(fetched).toBe(most);
});

test("OpenCode 2's transcript of the recent messages becomes messages again", () => {
  const recent = [
    '[User]: two\n\nparagraphs',
    '[Assistant]: looking\n[Assistant tool call]: read({"path":"a (1)"})\n[Tool result]: one\n\ntwo\n[Assistant tool call]: grep({})\n[Tool error]: no',
    '[Synthetic context]: news',
  ].join('\n\n');
  expect(
    toHistoryV2([{ type: 'compaction', status: 'completed', summary: 's', metadata: { recent } }], 'a'),
  ).toMatchObject([
    { agent: 'compaction' },
    { role: 'user', agent: 'a', parts: [{ text: 'two\n\nparagraphs' }] },
    {
      role: 'assistant',
      parts: [
        { text: 'looking' },
        { tool: 'read', state: { status: 'completed', input: { path: 'a (1)' }, output: 'one\n\ntwo' } },
        { tool: 'grep', state: { status: 'error', error: 'no' } },
      ],
    },
    { role: 'user', parts: [{ text: 'news', synthetic: true }] },
  ]);
});
