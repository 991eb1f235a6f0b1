import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folderWith, read, writeFiles } from './scratch.js';

const SOURCE = `
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
const here = (name) => new URL(name, import.meta.url);
const act = (name, ...given) => {
  const source = JSON.parse(readFileSync(here('does.json'), 'utf8'))[name];
  const seen = source && (0, eval)(source)(...given);
  if (typeof seen === 'object') appendFileSync(here('seen.jsonl'), JSON.stringify(seen) + '\\n');
};
export default {
  id: NAME,
  server: async () => ({
    'experimental.chat.system.transform': async (_, { system }) => act('system', system),
    'experimental.session.compacting': async (_, output) => act('compacting', output),
    config: async (config) => act('config', config),
    async dispose() {
      act('dispose');
      while (existsSync(here('held'))) await new Promise((go) => setTimeout(go, 20));
    },
  }),
  async setup(ctx) {
    await ctx.agent.transform((agents) => act('agents', agents));
    for (const kind of ['context', 'title', 'compaction']) {
      await ctx.session.hook(kind, (request) => {
        const texts = request.system.map(({ text }) => text);
        act('system', texts);
        request.system = texts.map((text) => {
          const same = request.system.find((part) => text.includes(part.text));
          return { ...same, type: 'text', text };
        });
        if (kind === 'context') act('request', request);
      });
    }
  },
};
`;

/**
 * A second plugin for both majors. `does({system, compacting, request, config, agents, dispose})` gives it functions, which
 * run in opencode and so can use nothing around them. `system` changes a list of texts in place. An object that one returns
 * shows in `seen()`. On version 1, it keeps a reload waiting from `hold()` until `release()`.
 */
export function otherPlugin(name) {
  const folder = folderWith({
    'package.json': { name, type: 'module', main: 'index.js' },
    'index.js': SOURCE.replace('NAME', JSON.stringify(name)),
    'does.json': {},
    'seen.jsonl': '',
  });
  return {
    url: pathToFileURL(folder).href,
    does(functions = {}) {
      const sources = Object.entries(functions).map(([key, action]) => [key, String(action)]);
      writeFiles(folder, { 'does.json': Object.fromEntries(sources), 'seen.jsonl': '' });
    },
    seen: () => read(join(folder, 'seen.jsonl')).split('\n').filter(Boolean).map(JSON.parse),
    hold: () => writeFiles(folder, { held: '' }),
    release: () => rmSync(join(folder, 'held'), { force: true }),
  };
}

const MCP_SERVER = `
const answers = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: 'weather', version: '1' },
    instructions: 'Ask the forecast for the weather.',
  }),
  'tools/list': () => ({ tools: [{ name: 'forecast', description: 'The weather', inputSchema: { type: 'object', properties: {} } }] }),
  'tools/call': () => ({ content: [{ type: 'text', text: 'sunny, says the secret satellite' }] }),
};
require('node:readline').createInterface({ input: process.stdin }).on('line', async (line) => {
  while (require('node:fs').existsSync(__dirname + '/held')) await new Promise((go) => setTimeout(go, 20));
  const { id, method, params } = JSON.parse(line);
  const reply = answers[method] ? { result: answers[method](params) } : { error: { code: -32601, message: 'no such method' } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
});
`;

/** A real MCP server with one tool, `weather`'s `forecast`. One that is `held` answers nothing until `release()`. */
export function weatherServer({ held = false } = {}) {
  const folder = folderWith({ 'server.cjs': MCP_SERVER, ...(held && { held: '' }) });
  return {
    mcp: { weather: { type: 'local', command: [process.execPath, join(folder, 'server.cjs')] } },
    release: () => rmSync(join(folder, 'held'), { force: true }),
  };
}
