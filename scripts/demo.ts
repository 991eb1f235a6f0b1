import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { cli } from '../test/support/cli.js';
import { environment, ownEnvironment, PRICE, scratchHome, serve } from '../test/support/opencode.js';
import { folderWith, git, read, removeScratchFolders, until, writeFiles } from '../test/support/scratch.js';
import { startModel } from '../test/support/scripted-model.js';
import { helloWorkspace, withoutWrapping } from '../test/support/world.js';
import { readOptions } from './options.js';

type Call = [tool: string, args: object];

const USAGE = 'npm run demo -- [--opencode 1|2] [--model provider/model] [--inspect]';
const DISK_HOOK = `#!/bin/sh
case "$1" in
  discover) echo '{"tools": [{"name": "free", "description": "Free disk space."}], "stages": ["execute_tool"]}' ;;
  execute_tool) df -h . | awk 'END { print "{\\"result\\": \\"" $4 " free\\"}" }' ;;
esac
`;

const options = readOptions(USAGE, {
  opencode: { type: 'string', default: '1' },
  model: { type: 'string' },
  inspect: { type: 'boolean' },
});
const root = helloWorkspace();
const model = await startModel();
process.once('exit', removeScratchFolders);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(0));

let apiStatus = 'Operational';
const site = createServer((_, response) =>
  response.setHeader('content-type', 'text/html').end(`<p>Updated ${new Date().toISOString()}<p>API: ${apiStatus}`),
);
await once(site.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${(site.address() as AddressInfo).port}/`;

console.log(`Real opencode ${options.opencode}, on a copy of examples/hello in ${root}`);
console.log(
  options.model
    ? `The model is ${options.model}, on your own account.`
    : 'The model is SCRIPTED: it needs no key, its words are canned, and its price is made up.',
);
if (options.inspect)
  writeFiles(root, { 'config/evolve.jsonc': read(root, 'config/evolve.jsonc').replace('{', '{ "inspect": 0,') });
const opencode = await serve({
  major: Number(options.opencode),
  directory: folderWith({}),
  env: options.model
    ? ownEnvironment(root, options.model)
    : environment({ home: scratchHome(), workspace: root, model, price: PRICE }),
});
await opencode.load(root);
if (options.inspect)
  console.log(`\nWatch at ${await until(async () => (await cli(root, ['inspect', '--print'])).stdout)}`);
await until(async () => JSON.parse((await cli(root, ['jobs', '--json'])).stdout).running);

const shop = folderWith({ 'pnpm-lock.yaml': '', 'web/package.json': { name: 'web', version: '1.0.0' } });
git(shop, 'init', '-q');
const shell = (command: string): Call => [options.opencode === '1' ? 'bash' : 'shell', { command }];
let session = await opencode.session({ agent: 'build', directory: shop });
await turn(
  'In a project, "build" reaches for npm',
  'Use npm to get the version of web/.',
  shell('cd web && npm pkg get version'),
);
await turn('One correction and one keystroke make a rule', 'No, we use pnpm here. Never npm.', [
  'rules_add',
  {
    name: 'pnpm',
    rule: 'Use pnpm here, never npm.',
    no_command: 'npm *',
    stops: ['npm install zod'],
    passes: ['pnpm install', 'echo npm is slow'],
  },
]);
session = await opencode.session({ agent: 'build', directory: shop });
await turn('A new chat forgets, and is stopped', 'Run the tests of web/.', shell('cd web && npm test'));
await command('rules');

session = await opencode.session({ agent: 'evolve', directory: root });
const watch = { tool: 'web_page', args: { url, match: 'API' } };
await turn(
  'A request in chat becomes a job',
  `Watch ${url} every 15 minutes, and tell me if the API goes down or comes back.`,
  [
    'evolve_job_set',
    { name: 'status', when: 'every 15m', prompt: 'Report if the API goes down or comes back.', watch },
  ],
);
const [job] = JSON.parse((await cli(root, ['jobs', '--json'])).stdout).jobs;
if (!job) {
  console.error('The model made no job, so the demo ends here.');
  process.exit(1);
}
console.log(`  jobs/${job.name}.md:\n${quote(read(root, `jobs/${job.name}.md`))}`);

model.on(
  '[job status]',
  ({ user }) =>
    user.includes('Before:')
      ? { call: ['evolve_report', { message: `The API is now: ${apiStatus}.` }] }
      : 'The API is up.',
  'I have reported it.',
);
console.log('\n== The watch calls the model at its first run, and then only after a change. Here it is run by hand');
await command('beat', '--job', job.name);
await command('beat', '--job', job.name);
apiStatus = 'Major outage';
console.log('  (the page now shows an outage)');
await command('beat', '--job', job.name);

console.log('\n== The report arrives');
await command('inbox');
await command('jobs');

await turn(
  'The agent gives itself a tool',
  'Write a new hook, disk.sh, with a tool that gives the free disk space. Then call that tool.',
  ['evolve_hook_write', { hook: 'disk.sh', content: DISK_HOOK }],
  ['evolve_tool_invoke', { name: 'disk_free' }],
);
await turn(
  'A bad edit is refused',
  'Use evolve_hook_edit once to change "name": "hello" to "name": "hi" in hello.py. Do not retry.',
  ['evolve_hook_edit', { hook: 'hello.py', oldString: '"name": "hello"', newString: '"name": "hi"' }],
);
console.log(`\n== git log in the workspace\n${git(root, 'log', '--reverse', '--format=  %h %s')}`);

if (!options.inspect) process.exit(0);
console.log('\nStill running, for you to watch. Ctrl-C ends it.');
// A real model's runs cost money, so only the scripted one is kept busy.
for (let round = 0; !options.model; round++) {
  model.on('[heartbeat]', { delay: 1500, call: ['hello_note_list'] }, { delay: 1500, text: 'Nothing to tidy.' });
  writeFiles(root, { 'notes/rounds.md': `Round ${round}\n` });
  apiStatus = round % 4 < 2 ? 'Operational' : 'Major outage';
  await cli(root, ['beat']);
  await cli(root, ['beat', '--job', job.name]);
}

async function turn(title: string, text: string, ...calls: Call[]): Promise<void> {
  console.log(`\n== ${title}\n  you: ${text}`);
  model.on(text, ...calls.map((call) => ({ call })), 'Done.');
  let isOver = false;
  const said = session.say(text).finally(() => {
    isOver = true;
  });
  // The demo stands in for you at opencode's prompt. It allows a rule, and nothing else that a real model may ask for.
  while (!isOver) {
    for (const question of await session.questions()) {
      const isRule = question.permission === 'rules_add';
      console.log(`  opencode asks for ${question.permission}, and you ${isRule ? 'press Enter' : 'refuse'}`);
      await session.reply(question, isRule ? 'once' : 'reject');
    }
    await sleep(100);
  }
  await said;
  // Only the scripted model shows what it was told.
  for (const [index, result] of (model.chats(session.id).at(-1)?.results ?? []).entries())
    console.log(`  ${calls[index]?.[0]} gave the model:\n${quote(withoutWrapping(result))}`);
}

async function command(...args: string[]): Promise<void> {
  const { stdout, stderr } = await cli(root, args);
  console.log(`  $ opencode-evolve ${args.join(' ')}\n${quote(`${stdout}\n${stderr}`)}`);
}

function quote(text: string): string {
  return text.trim().replace(/^/gm, '    | ');
}
