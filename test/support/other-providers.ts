import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

/**
 * Scripted Anthropic and Gemini endpoints on loopback, which refuse the tool definitions that the real ones refuse.
 * `next` is a function of the offered tools that gives the `[name, args]` to call, once. `gemini` names that model.
 * `before` lists the events that Anthropic's next response has before its text.
 */
export async function startProviders(gemini) {
  const server = createServer(async (incoming, response) => {
    const provider = incoming.url.includes('enerateContent') ? GEMINI : ANTHROPIC;
    const body = await json(incoming);
    const tools = provider.toolsOf(body);
    const refusal = Object.entries(tools).flatMap(([name, schema]) => provider.faultsOf(name, schema))[0];
    providers.requests.push({ tools, refusal, text: JSON.stringify(body.messages ?? body.contents) });
    if (refusal) {
      response.writeHead(400, { 'content-type': 'application/json' });
      return response.end(JSON.stringify({ error: { code: 400, type: 'invalid_request_error', message: refusal } }));
    }
    const call = providers.next?.(tools);
    providers.next = undefined;
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.end(provider.stream(call, providers.before.splice(0)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const options = { baseURL: `http://127.0.0.1:${server.address().port}/v1`, apiKey: 'none' };
  const providers = {
    requests: [],
    next: undefined,
    before: [],
    /** For opencode's `provider` setting. */
    config: {
      claude: { npm: '@ai-sdk/anthropic', options, models: { 'claude-test': {} } },
      gem: { npm: '@ai-sdk/google', options, models: { [gemini]: {} } },
    },
    close: () => server.close().closeAllConnections(),
  };
  return providers;
}

const ANTHROPIC = {
  toolsOf: ({ tools = [] }) => Object.fromEntries(tools.map(({ name, input_schema }) => [name, input_schema])),
  faultsOf: (name, { properties = {} }) => [
    ...(/^[\w-]{1,64}$/.test(name) ? [] : [`the name ${name}`]),
    ...Object.keys(properties).flatMap((key) => (/^[\w.-]{1,64}$/.test(key) ? [] : [`the key ${key}`])),
  ],
  stream(call, before) {
    const index = before.filter(({ type }) => type === 'content_block_start').length;
    const block = call
      ? { type: 'tool_use', id: `toolu_${Date.now()}`, name: call[0], input: {} }
      : { type: 'text', text: '' };
    const delta = call
      ? { type: 'input_json_delta', partial_json: JSON.stringify(call[1]) }
      : { type: 'text_delta', text: 'ok' };
    const usage = { input_tokens: 90, output_tokens: 10 };
    return [
      { type: 'message_start', message: { id: 'msg_1', model: 'claude-test', role: 'assistant', content: [], usage } },
      ...before,
      { type: 'content_block_start', index, content_block: block },
      { type: 'content_block_delta', index, delta },
      { type: 'content_block_stop', index },
      { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage },
      { type: 'message_stop' },
    ]
      .map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`)
      .join('');
  },
};

const GEMINI = {
  toolsOf: ({ tools = [] }) =>
    Object.fromEntries(
      tools
        .flatMap(({ functionDeclarations = [] }) => functionDeclarations)
        .map(({ name, parameters, parametersJsonSchema }) => [name, parameters ?? parametersJsonSchema ?? {}]),
    ),
  faultsOf: (name, schema) => [
    ...(/^[a-z_][\w.:-]{0,63}$/i.test(name) ? [] : [`the name ${name}`]),
    ...schemaFaults(schema, name),
  ],
  stream(call) {
    const parts = [call ? { functionCall: { name: call[0], args: call[1] } } : { text: 'ok' }];
    const usageMetadata = { promptTokenCount: 90, candidatesTokenCount: 10, totalTokenCount: 100 };
    const candidates = [{ content: { role: 'model', parts }, finishReason: 'STOP' }];
    return `data: ${JSON.stringify({ candidates, usageMetadata })}\n\n`;
  },
};

function schemaFaults(schema, path) {
  const { type, items, properties = {}, anyOf = [] } = schema;
  const values = schema.enum ?? ('const' in schema ? [schema.const] : undefined);
  const isText = values?.every((value) => typeof value === 'string') && /^string$/i.test(type);
  return [
    ...(values && !isText ? [`${path}: an enum is only for strings, not ${JSON.stringify(schema)}`] : []),
    ...(/^array$/i.test(type) && !items ? [`${path}: an array needs items`] : []),
    ...[items ?? [], anyOf].flat().flatMap((inner) => schemaFaults(inner, path)),
    ...Object.entries(properties).flatMap(([key, inner]) => schemaFaults(inner, `${path}.${key}`)),
  ];
}
