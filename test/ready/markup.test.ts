import { expect, test } from 'vitest';
import { discordAt } from '../../src/ready/webhook/discord.js';
import { slackAt } from '../../src/ready/webhook/slack.js';

const slack = slackAt(new URL('http://localhost/services/x'));
const discord = discordAt(new URL('http://localhost/api/webhooks/1/x'));

test.each([
  ['**bold**, *italic* and ~~gone~~', '*bold*, _italic_ and ~gone~'],
  ['## The **plan**\n\n- one\n  * two\n- [x] three\n\n3. four', '*The plan*\n\n• one\n  • two\n• [x] three\n\n3. four'],
  ['[your bank](https://a.example/?x=1&y=2)', 'your bank (<https://a.example/?x=1&amp;y=2>)'],
  ['[a](https://a.example/|bank) [b](!here)', 'a (https://a.example/|bank) [b](!here)'],
  ['<https://a.example|your bank>', 'https://a.example|your bank'.replace(/.*/, '&lt;$&&gt;')],
  ['See https://a.example/a_b_c.', 'See <https://a.example/a_b_c>.'],
  ['[a][1]\n\n[1]: https://a.example', 'a (<https://a.example>)\n\n[1]: https://a.example'],
  ['![chart](https://a.example/c.png)', 'chart (<https://a.example/c.png>)'],
  ['```js\na **b** <c>\n```\nand `**d**`', '```\na **b** &lt;c&gt;\n```\nand `**d**`'],
  ['| a | b |\n|---|---|\n| **1** | 2 |', '*a* | *b*\n*1* | 2'],
  ['> **Note**\n> it', '> *Note*\n> it'],
])('Slack gets %j as %j', (markdown, text) => {
  expect(slack.split(markdown)).toEqual([text]);
});

test.each([
  '2*3*4 and 2**3**4 in __init__.py, snake_case_name',
  'C:\\dir\\_x \\\\server, */* and items[0](x), ~5 or 6~ s',
  'a\n\n\n    indented\n\n---\n\nend\n',
  '| a |\n|---|\n| 1 | 2 |',
])('%j is no formatting, and stays', (text) => {
  for (const service of [slack, discord]) expect(service.split(text)).toEqual([text]);
});

test.each([
  '[bank](https://a.example)',
  '[https://bank.example](<https://a.example> "title")',
  '    [bank](https://a.example)',
  '<div>\n[bank](https://a.example)',
  '[a ` b](https://a.example) `',
  '[bank](https://a.example/a b)',
  '| a |\n|---|\n| 1 | [bank](https://a.example) |',
])('Discord shows where %j leads', (markdown) => {
  const [text] = discord.split(markdown);
  expect(text).toContain('https://a.example');
  expect(text).not.toContain('](');
});

test.each([
  ['Slack', slack, '```', 4000],
  ['Discord', discord, '```py', 2000],
])('a long block of code reaches %s in whole blocks, wherever it is cut', (_, service, opening, most) => {
  const lines = Array.from({ length: 300 }, (_, line) => `  print(${line}, "abcdefg")`);
  for (let length = most - 250; length < most - 80; length++) {
    const parts = service.split(`${'a'.repeat(length)}\n~~~py\n${lines.join('\n')}\n~~~\nDone.`);
    const blocks = parts.flatMap((part) => [...part.matchAll(/^(```\w*)\n(.+?)\n```$/gms)]);
    expect(parts.join('\n').split('```')).toHaveLength(2 * blocks.length + 1);
    expect(new Set(blocks.map(([, fence]) => fence))).toEqual(new Set([opening]));
    expect(
      blocks
        .map(([, , code]) => code)
        .join('')
        .replaceAll('\n', ''),
    ).toBe(lines.join(''));
    expect(Math.max(...parts.map((part) => part.length))).toBeLessThanOrEqual(most - 100);
  }
});

test('a block that is not closed, or that holds a fence, is one block', () => {
  expect(discord.split('```\na')).toEqual(['```\na\n```']);
  expect(discord.split('````md\n```js\na\n```\n````')[0].split('```')).toHaveLength(3);
});

test.each(['>', '- ', '[', '*a ', '`', '<https://'])('8,000 characters of %j arrive', (piece) => {
  const parts = discord.split(`${piece.repeat(8000 / piece.length)} end`);
  expect(parts.at(-1)).toContain('end');
});
