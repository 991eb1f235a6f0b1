import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { cli } from '../test/support/cli.js';
import { environment, scratchHome, serve } from '../test/support/opencode.js';
import { folderWith, git, logOf, PACKAGE, removeScratchFolders, until, writeFiles } from '../test/support/scratch.js';
import { startModel } from '../test/support/scripted-model.js';
import { helloWorkspace } from '../test/support/world.js';

const USAGE = 'npm run demo -- [--opencode 1|2] [--model provider/model] [--inspect]';
const options = readOptions();
const root = helloWorkspace();
const model = await startModel();
const configure = (settings: object) =>
  writeFiles(root, { 'config/evolve.jsonc': { heartbeat_ms: 0, inspect: options.inspect ? 0 : null, ...settings } });
const BEATS = { heartbeat_ms: '1h', heartbeat_cleanup: 'new', heartbeat_cleanup_count: 2 };

process.once('exit', removeScratchFolders);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(0));

console.log(`Real opencode ${options.major}, on a copy of examples/hello in ${root}`);
console.log(
  options.model
    ? `The model is ${options.model}, on your own account.`
    : 'The model is SCRIPTED: it needs no key, and its words are canned.',
);
// The demo changes the settings and a note as it goes, which would clutter the history that it shows.
writeFiles(root, { '.gitignore': 'config/\ndata/\nnotes/rain.md\n' });
configure({});
const opencode = await serve({
  major: options.major,
  directory: folderWith({}),
  env: options.model ? ownSetUp(options.model) : environment({ home: scratchHome(), workspace: root, model }),
});
const session = await opencode.session({ agent: 'evolve', directory: root });
await opencode.load(root);
if (options.inspect)
  console.log(`\nWatch at ${await until(async () => (await cli(root, ['inspect', '--print'])).stdout)}`);
let shown = 0;

await turn("A hook's prompt and tool", 'Save a note called plants.md that says that ferns like shade.', [
  'hello_note_write',
  { name: 'plants.md', content: 'Ferns like shade.\n' },
]);
await turn(
  'An edit that the test refuses',
  'Use evolve_hook_edit once to change "name": "hello" to "name": "hi" in hello.py. Do not retry.',
  ['evolve_hook_edit', { hook: 'hello.py', oldString: '"name": "hello"', newString: '"name": "hi"' }],
);
await turn(
  'An edit that passes',
  'Use evolve_hook_edit to change "List your notes." to "List your notes by name." in hello.py.',
  ['evolve_hook_edit', { hook: 'hello.py', oldString: 'List your notes.', newString: 'List your notes by name.' }],
);

console.log('\n== Three beats, each after a note has changed, with a new session after two');
configure(BEATS);
for (let beat = 0; beat < 3; beat++) {
  changeNote();
  // A beat is refused until the plugin has seen the new settings, and while its session is still busy.
  await until(async () => (await cli(root, ['beat'])).exitCode === 0, 600_000);
}
configure({});
showLog();
console.log(`\n== git log in the workspace\n${git(root, 'log', '--reverse', '--format=  %h %s')}`);

if (!options.inspect) process.exit(0);
// A real model's beats cost money, so only the scripted one goes on beating.
if (!options.model) {
  configure({ ...BEATS, heartbeat_ms: 6000 });
  setInterval(changeNote, 2000);
}
model.on('[heartbeat]', { delay: 1500, call: ['hello_note_list'] }, { delay: 1500, text: 'Nothing to tidy.' });
console.log('\nStill running, for you to watch. Ctrl-C ends it.');

async function turn(title: string, text: string, call: [string, object]): Promise<void> {
  console.log(`\n== ${title}\n  you: ${text}`);
  model.on(text, { call }, 'Done.');
  await session.say(text);
  showLog();
  const request = model.chats(session.id).at(-1);
  if (request && model.chats().length === 2) console.log(`  the model's system prompt:\n${quote(request.system[0])}`);
  if (request) console.log(`  ${call[0]} gave the model:\n${quote(request.results[0].replaceAll('\\n', '\n'))}`);
}

function changeNote(): void {
  writeFiles(root, { 'notes/rain.md': `It last rained at ${new Date().toISOString()}.\n` });
}

function showLog(): void {
  const records = logOf(root);
  for (const { hook, stage, outcome, duration, message } of records.slice(shown)) {
    console.log(outcome ? `  hooks/${hook} ${stage}: ${outcome}, ${duration} ms` : `  ${message}`);
  }
  shown = records.length;
}

function quote(text: string): string {
  return text.replace(/^/gm, '    | ');
}

/** The reader's own providers and keys, with this plugin and the copied workspace on top. */
function ownSetUp(name: string): NodeJS.ProcessEnv {
  const config = {
    ...JSON.parse(process.env.OPENCODE_CONFIG_CONTENT ?? '{}'),
    model: name,
    plugin: [pathToFileURL(PACKAGE).href],
  };
  return { ...process.env, OPENCODE_EVOLVE_WORKSPACE: root, OPENCODE_CONFIG_CONTENT: JSON.stringify(config) };
}

function readOptions(): { major: number; model?: string; inspect?: boolean } {
  try {
    const { values } = parseArgs({
      options: { opencode: { type: 'string', default: '1' }, model: { type: 'string' }, inspect: { type: 'boolean' } },
    });
    if (!/^[12]$/.test(values.opencode) || !/.\/./.test(values.model ?? 'a/b')) throw new Error('Wrong value.');
    return { ...values, major: Number(values.opencode) };
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: ${USAGE}`);
    process.exit(1);
  }
}
