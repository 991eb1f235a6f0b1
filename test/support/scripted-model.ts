import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * A chat-completions server on loopback that stands in for the model, the only scripted part of any test.
 *
 * `on(cue, ...replies)` answers a turn whose user messages contain `cue`: the first reply to its first request, and
 * so on. A reply is a text, `{text, thinking, call: [name, args], calls, finish, delay, hang, status, headers, error, tokens, cached,
 * output}`, or a function of the request that gives one. Anything else is answered "ok". A request keeps its `reply`, and
 * what it was `billed`: all its tokens but the `cached` ones.
 */
export async function startModel() {
  const scripts = [];
  const requests = [];
  let calls = 0;

  const server = createServer(async (incoming, response) => {
    const body = await json(incoming).catch(() => undefined);
    if (!body) return response.end();
    const request = describe(body, incoming.headers);
    requests.push(request);
    const script = request.kind === 'chat' && latestCued(scripts, request.user);
    const planned = (script ? script.replies[request.step] : undefined) ?? model.fallback;
    const given = typeof planned === 'function' ? await planned(request) : planned;
    const reply = typeof given === 'string' ? { text: given } : given;
    request.reply = reply;
    if (reply.hang) return;
    if (reply.delay) await sleep(reply.delay);
    if (reply.status) {
      response.writeHead(reply.status, { 'content-type': 'application/json', ...reply.headers });
      return response.end(JSON.stringify({ error: { message: reply.error ?? 'scripted failure' } }));
    }
    if (response.destroyed) return;
    request.billed = reply.tokens ?? 100;
    stream(response, reply, `call_${++calls}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const model = {
    url: `http://127.0.0.1:${server.address().port}/v1`,
    requests,
    fallback: ({ kind }) => ({ title: 'A title', compaction: SUMMARY, chat: 'ok' })[kind],
    on: (cue, ...replies) => scripts.push({ cue, replies }),
    /** The agent's own requests, without titles and summaries. */
    chats: (session) => requests.filter((r) => r.kind === 'chat' && (!session || r.session === session)),
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  return model;
}

/** After a turn that got no answer, its message stands before the next one's, so the last cue counts. */
function latestCued(scripts, user) {
  const cued = scripts.filter(({ cue }) => user.includes(cue));
  return cued.sort((a, b) => user.lastIndexOf(a.cue) - user.lastIndexOf(b.cue)).at(-1);
}

export const OVERFLOW = { status: 400, error: "This model's maximum context length is 8192 tokens." };

const SUMMARY = '## Objective\n- A scripted summary.';

function describe(body, headers) {
  const text = ({ content }) =>
    Array.isArray(content) ? content.map((p) => p.text ?? '').join('\n') : (content ?? '');
  const texts = (messages, role) => messages.filter((m) => m.role === role).map(text);
  const { messages } = body;
  const lastUser = messages.findLastIndex((m) => m.role === 'user');
  const turn = messages.slice(messages.slice(0, lastUser).findLastIndex((m) => m.role !== 'user') + 1);
  const system = texts(messages, 'system');
  const user = texts(turn, 'user').join('\n');
  const title = /^You (are a title generator|name conversations)/.test(system[0] ?? '');
  const summary = !body.tools?.length || /^(You MUST summarize|Update the existing checkpoint)/m.test(user);
  return {
    kind: title ? 'title' : summary ? 'compaction' : 'chat',
    session: headers['x-session-affinity'],
    model: body.model,
    effort: body.reasoning_effort,
    step: texts(turn, 'assistant').length,
    system,
    user,
    results: texts(turn, 'tool'),
    tools: Object.fromEntries((body.tools ?? []).map((tool) => [tool.function.name, tool.function])),
    messages,
    headers,
    time: performance.now(),
  };
}

function stream(response, reply, id) {
  const { text, thinking, call, calls = call ? [call] : [], finish, tokens = 100, cached = 0, output = 10 } = reply;
  const send = (chunk) =>
    response.write(`data: ${JSON.stringify({ id, object: 'chat.completion.chunk', ...chunk })}\n\n`);
  const delta = (content, finish_reason = null) => send({ choices: [{ index: 0, delta: content, finish_reason }] });
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  if (thinking) delta({ role: 'assistant', reasoning_content: thinking });
  if (text) delta({ role: 'assistant', content: text });
  for (const [index, [name, args = {}]] of calls.entries()) {
    const called = { name, arguments: JSON.stringify(args) };
    delta({ tool_calls: [{ index, id: index ? `${id}_${index}` : id, type: 'function', function: called }] });
  }
  delta({}, finish ?? (calls.length > 0 ? 'tool_calls' : 'stop'));
  const usage = { prompt_tokens: tokens + cached - output, completion_tokens: output, total_tokens: tokens + cached };
  send({ choices: [], usage: { ...usage, prompt_tokens_details: { cached_tokens: cached } } });
  response.end('data: [DONE]\n\n');
}
