import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'jsonc-parser';
import { BUSY_PREFIX } from '../../src/actors/session/busy-marks.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { environment, MAJORS, ownConfig, ownEnvironment, scratchHome, serve } from '../support/opencode.js';
import { folderWith, HELLO, PACKAGE, read, removeScratchFolders, until, writeFiles } from '../support/scratch.js';
import { helloWorkspace } from '../support/world.js';
import { startLlamaServer, WINDOWS } from './llama-server.js';
import { startRelay } from './relay.js';

/** What `npm run test:model` was given. With no `model` of the user's own, the tests start llama.cpp's server. */
export const OPTIONS = JSON.parse(process.env.EVOLVE_TEST_MODEL);
export const ZONE = 'Europe/Berlin';

export const CHOSEN_MAJORS = MAJORS.filter((major) => !OPTIONS.opencode || OPTIONS.opencode === String(major));
export const TEMPERATURE = 0.3;
const LONGEST_ANSWER = 160;

/** The first block of this language in the page that tells owners how to use a local model. */
const printed = (language) =>
  new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(read(PACKAGE, 'docs/local-model.md'))[1];

/** The starter's settings. Only the tests start beats, and they may spend more than a day's budget. */
const SETTINGS = {
  ...parse(read(HELLO, 'config/evolve.jsonc')),
  timezone: ZONE,
  heartbeat_ms: '30 days',
  heartbeat_timeout: '30m',
  heartbeat_daily_tokens: '2M',
};

/** Writes down each response as hooks see it. It adds nothing to a request. */
const WITNESS = `#!/bin/sh
case "$1" in
  discover) echo '{"stages": ["observe_message"]}' ;;
  observe_message) mkdir -p data; { cat; echo; } >> data/responses.jsonl ;;
esac
`;

/**
 * The starter on real opencode with a real model, and a status page on loopback for it to look at. Unless it
 * `hasAllTools`, the agent is denied those that the docs advise against for a small model.
 */
export async function startAgent(major, name, { hasAllTools = false, window = WINDOWS.usual } = {}) {
  const root = helloWorkspace();
  const page = await startPage();
  const agentFile = '.opencode/agents/evolve.md';
  // A small model makes addresses up, and these tests fetch none but their own.
  const rules = `${hasAllTools ? '' : printed('yaml')}  web_page: { "*": deny, "${page.url.slice(0, -1)}*": allow }\n`;
  writeFiles(root, { [agentFile]: read(root, agentFile).replace('permission:\n', `$&${rules}`) });
  const configure = (changes) => writeFiles(root, { 'config/evolve.jsonc': { ...SETTINGS, ...changes } });
  configure({});
  writeFiles(root, { 'hooks/witness.sh': WITNESS, 'data/responses.jsonl': '' });
  const server = OPTIONS.model ? undefined : await startLlamaServer(window);
  const relay = server && (await startRelay(server.url, newTranscript(`${name}-${major}`)));
  const env = relay ? localSetUp(root, relay, window) : ownSetUp(root, OPTIONS.model);
  const opencode = await serve({ major, directory: folderWith({}), env });

  async function command(...args) {
    const { stdout, stderr } = await cli(root, [...args, '--json']);
    if (!stdout) throw new Error(stderr);
    return JSON.parse(stdout);
  }
  const responses = () => (read(root, 'data/responses.jsonl').match(/.+/g) ?? []).map((line) => JSON.parse(line));
  const workspace = new Workspace(root);
  const reports = () => workspace.inbox.file.read().reports.filter(({ kind }) => kind === 'report');
  const isAtRest = () => workspace.locks.held(BUSY_PREFIX).length === 0;

  /** Gives what `work` gives, with the responses, reports and requests that came of it. */
  async function observed(work) {
    const before = [responses().length, new Set(reports().map(({ id }) => id)), relay?.requests.length];
    const result = await work();
    await until(isAtRest);
    // Observers run beside the turn, and hold off for a moment.
    await sleep(700);
    const made = responses().slice(before[0]);
    return {
      ...result,
      responses: made,
      calls: made.flatMap(({ calls }) => calls),
      reports: reports().flatMap(({ id, message }) => (before[1].has(id) ? [] : [message])),
      requests: relay?.requests.slice(before[2]),
    };
  }

  await opencode.load(root);
  await until(async () => (await command('jobs')).running, 120_000);
  const chat = await opencode.session({ agent: 'evolve', directory: root });
  let hasSpoken = false;
  /** Sets the server's options for the coming requests. The user's own model takes none. */
  const sample = (options) => relay && Object.assign(relay, { sampling: options });
  sample({ seed: 1, temperature: TEMPERATURE });

  return {
    root,
    workspace,
    page,
    relay,
    opencode,
    configure,
    command,
    ledger: () => workspace.state.read().evolve,
    beat: () => observed(() => command('beat')),
    runJob: (name) => observed(() => command('beat', '--job', name)),

    /** Says this to a chat with no history. Taking the last message back, and not starting anew, keeps the server's cache. */
    say: (text) =>
      observed(async () => {
        // The chat would be told of unread reports.
        await command('inbox');
        if (hasSpoken) await chat.undo();
        hasSpoken = true;
        const count = responses().length;
        await chat.send(text);
        // A chat has no limits of the plugin's, since its owner is there to stop it.
        const isEndless = () => responses().length >= count + 5;
        await until(() => !isAtRest() || responses().length > count);
        // Looking more often would take time from a model that shares the processor.
        while (!isAtRest() && !isEndless()) await sleep(500);
        if (!isAtRest()) await chat.abort();
      }),

    sample,

    /** Asks until the model does what `isDone` looks for, since a small one may ignore a request. */
    async insist(ask, isDone) {
      for (const seed of [1, 2, 3, 4, 5]) {
        sample({ seed, temperature: TEMPERATURE });
        const turn = await ask();
        if (isDone(turn)) return turn;
      }
      throw new Error(`In five tries, the model never did this: ${isDone}`);
    },

    tell: (figures) => console.log(`opencode ${major}: ${figures}`),

    /** Replaces all jobs and notes with these files. */
    reset(files = {}) {
      for (const folder of ['jobs', 'notes']) {
        mkdirSync(join(root, folder), { recursive: true });
        for (const name of readdirSync(join(root, folder))) rmSync(join(root, folder, name));
      }
      writeFiles(root, files);
    },

    async stop() {
      await opencode.stop();
      relay?.close();
      page.close();
      server?.stop();
      removeScratchFolders();
    },
  };
}

function newTranscript(stem) {
  const name = `.cache/model/${stem}.jsonl`;
  return join(writeFiles(PACKAGE, { [name]: '' }), name);
}

/** The provider is the one that docs/local-model.md prints, at the relay's address and with short answers. */
function localSetUp(workspace, relay, window) {
  const config = parse(printed('jsonc'));
  config.provider.local.options.baseURL = relay.url;
  config.provider.local.models.small.limit = { context: window, output: LONGEST_ANSWER };
  return environment({
    home: scratchHome(),
    workspace,
    model: relay,
    config: { ...config, enabled_providers: ['local'] },
  });
}

/** The user's own providers and keys. opencode is told of a small window, so that filling it costs little. */
function ownSetUp(workspace, model) {
  const [, provider, name] = /^(.+?)\/(.+)$/.exec(model);
  const config = ownConfig();
  config.provider ??= {};
  config.provider[provider] ??= {};
  config.provider[provider].models = {
    ...config.provider[provider].models,
    [name]: { ...config.provider[provider].models?.[name], limit: { context: WINDOWS.usual + 2048, output: 2048 } },
  };
  return ownEnvironment(workspace, model, config);
}

async function startPage() {
  const server = createServer((_, response) =>
    response
      .setHeader('content-type', 'text/html')
      .end(`<h1>Service status</h1><p>Website: Operational<p>API: ${page.isDown ? 'Major outage' : 'Operational'}`),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const page = { isDown: false, url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close() };
  return page;
}
