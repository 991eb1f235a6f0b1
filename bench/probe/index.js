// The plugin that the benchmark loads into opencode. It wraps the plugin named by PROBE_WRAPS and times every call
// that the host makes into it. With none named it is the baseline, which offers one tool that does nothing.
import { createServer } from 'node:http';

const KEY = Symbol.for('bench.figures');
const isFirst = !globalThis[KEY];
globalThis[KEY] ??= { inside: 0, start: 0 };
const figures = globalThis[KEY];

if (isFirst) {
  const server = createServer((request, response) => {
    if (request.url === '/heap') Bun.gc(true);
    const heap = request.url === '/heap' ? process.memoryUsage().heapUsed : undefined;
    response.end(JSON.stringify({ ...figures, heap }));
    figures.inside = 0;
  });
  server.listen(Number(process.env.PROBE_PORT), '127.0.0.1').unref();
}

const timed =
  (key, work) =>
  async (...args) => {
    const started = performance.now();
    try {
      return await work(...args);
    } finally {
      figures[key] += performance.now() - started;
    }
  };

/** For hooks that never wait: until an `await` of one resumes, the host runs work of its own, which must not count. */
const timedAtOnce =
  (work) =>
  (...args) => {
    const started = performance.now();
    const result = work(...args);
    figures.inside += performance.now() - started;
    return result;
  };

const load = async () => (process.env.PROBE_WRAPS ? (await import(process.env.PROBE_WRAPS)).default : BASELINE);
const TOOL = { name: 'bench_ping', description: 'Does nothing.' };

const BASELINE = {
  server: async () => ({ tool: { [TOOL.name]: { ...TOOL, args: {}, execute: async () => 'pong' } } }),
  async setup(ctx) {
    const tool = {
      ...TOOL,
      input: { type: 'object' },
      options: { codemode: false },
      execute: async () => ({ content: 'pong' }),
    };
    await ctx.tool.transform((editor) => editor.add(tool));
  },
};

const timedTool = (tool) => ({ ...tool, execute: timed('inside', tool.execute) });
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

export default {
  id: 'probe',

  server: timed('start', async (input) => {
    const hooks = await (await load()).server(input);
    const wrap = {
      tool: (tools) => mapValues(tools, timedTool),
      event: timedAtOnce,
      'tool.definition': timedAtOnce,
      'experimental.chat.messages.transform': timedAtOnce,
    };
    return mapValues(hooks, (value, key) => wrap[key]?.(value) ?? timed('inside', value));
  }),

  setup: timed('start', async (ctx) => {
    const withTimedHooks = (domain) => ({ ...domain, hook: (name, work) => domain.hook(name, timed('inside', work)) });
    const transform = (edit) =>
      ctx.tool.transform((editor) => edit({ ...editor, add: (tool) => editor.add(timedTool(tool)) }));
    return (await load()).setup({
      ...ctx,
      session: withTimedHooks(ctx.session),
      tool: { ...withTimedHooks(ctx.tool), transform },
    });
  }),
};
