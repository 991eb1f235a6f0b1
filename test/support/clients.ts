/** What a user does in opencode, through the HTTP API of either major. */
export function clientOf(major, url, password, defaultDirectory) {
  const headers = { 'content-type': 'application/json', authorization: `Basic ${btoa(`opencode:${password}`)}` };
  async function http(method, path, body) {
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    const text = await response.text();
    // Version 2 says so when a directory takes a few seconds to load, as on a busy machine.
    if (response.status === 503) return http(method, path, body);
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${text}`);
    return text ? JSON.parse(text) : undefined;
  }
  /** Version 1 only. Gives the function that lists the events of this type from now on. */
  async function events(type) {
    const chunks = [];
    const { body } = await fetch(`${url}/global/event`, { headers });
    const kept = new WritableStream({ write: (text) => void chunks.push(text) });
    body
      .pipeThrough(new TextDecoderStream())
      .pipeTo(kept)
      .catch(() => {});
    return () =>
      (chunks.join('').match(/\{.*(?=\n)/g) ?? [])
        .map((line) => JSON.parse(line).payload)
        .flatMap((event) => (event.type === type ? [event.properties] : []));
  }
  const client = major === 1 ? version1(http) : version2(http);
  return {
    http,
    events,
    async toasts() {
      const shown = await events('tui.toast.show');
      return () => shown().map(({ message }) => message);
    },
    sessions: client.sessions,
    /** Loads the plugin in a directory, as any first request there does. */
    load: (directory = defaultDirectory) => client.load(encodeURIComponent(directory)),
    open: (id, options = {}) => ({ id, ...client.open(id, { directory: defaultDirectory, ...options }) }),
    async session(given = {}) {
      const options = { directory: defaultDirectory, title: 'A chat', ...given };
      const id = await client.create(options);
      return { id, ...client.open(id, options) };
    },
  };
}

function version1(http) {
  const at = (directory) => `?directory=${encodeURIComponent(directory)}`;
  return {
    load: (directory) => http('GET', `/agent?directory=${directory}`),
    sessions: async () =>
      (await http('GET', '/experimental/session?archived=true')).map((info) => ({
        ...info,
        archived: Boolean(info.time.archived),
      })),
    create: async ({ directory, title }) => (await http('POST', `/session${at(directory)}`, { title })).id,
    open(id, { directory, agent, model }) {
      const to = (method, route, body) => http(method, `/session/${id}${route}${at(directory)}`, body);
      const message = (text, as = agent) => ({
        agent: as,
        model: model && { providerID: 'mock', modelID: model },
        parts: [{ type: 'text', text }],
      });
      return {
        say: (text, as) => to('POST', '/message', message(text, as)),
        send: (text) => to('POST', '/prompt_async', message(text)),
        /** Adds a message and starts no turn. */
        note: (text) => to('POST', '/message', { ...message(text), noReply: true }),
        command: (command, words) => to('POST', '/command', { command, arguments: words, agent }),
        /** The texts that the user sees and the model does not. */
        shown: async () =>
          (await to('GET', '/message')).flatMap(({ parts }) =>
            parts.flatMap((part) => (part.ignored && !part.synthetic ? [part.text] : [])),
          ),
        abort: () => to('POST', '/abort'),
        compact: () => to('POST', '/summarize', { providerID: 'mock', modelID: 'one' }),
        remove: () => to('DELETE', ''),
        /** Takes the user's last messages back. */
        async undo(count = 1) {
          const { info } = (await to('GET', '/message')).filter(({ info }) => info.role === 'user').at(-count);
          await to('POST', '/revert', { messageID: info.id });
        },
        redo: () => to('POST', '/unrevert'),
        isUndone: async () => Boolean((await to('GET', '')).revert),
        withModel: async (other) => version1(http).open(id, { directory, agent, model: other }),
        questions: async () =>
          (await http('GET', `/permission${at(directory)}`))
            .filter(({ sessionID }) => sessionID === id)
            .map(({ id, permission, patterns }) => ({ id, permission, patterns })),
        reply: (question, reply) => http('POST', `/permission/${question.id}/reply${at(directory)}`, { reply }),
      };
    },
  };
}

function version2(http) {
  return {
    load: (directory) => http('GET', `/api/agent?location[directory]=${directory}`),
    sessions: async () =>
      (await http('GET', '/api/session?limit=200')).data.map((info) => ({
        ...info,
        directory: info.location.directory,
        archived: Boolean(info.time.archived),
      })),
    async create({ directory, title, agent, model }) {
      const body = { location: { directory }, title, agent, model: model && { providerID: 'mock', id: model } };
      return (await http('POST', '/api/session', body)).data.id;
    },
    open(id) {
      const to = (method, route, body) => http(method, `/api/session/${id}${route}`, body);
      const wait = () => http('POST', `/api/experimental/session/${id}/wait`);
      const send = (text) => to('POST', '/prompt', { text });
      return {
        async say(text, agent) {
          if (agent) await to('POST', '/agent', { agent });
          await send(text);
          await wait();
        },
        send,
        note: (text) => to('POST', '/synthetic', { text, resume: false }),
        command: (name, text, more) => to('POST', '/command', { name, text, ...more }),
        async shown() {
          const [stored, queued] = [await to('GET', '/message?order=asc'), await to('GET', '/inbox')];
          return [
            ...stored.data.filter(({ type }) => type === 'synthetic'),
            ...queued.data.map(({ payload }) => payload),
          ].flatMap(({ description }) => description ?? []);
        },
        abort: () => to('POST', '/interrupt'),
        compact: () => to('POST', '/compact', {}).then(wait),
        remove: () => to('DELETE', ''),
        async undo(count = 1) {
          const message = (await to('GET', '/context')).data.filter(({ type }) => type === 'user').at(-count);
          await to('POST', '/revert/stage', { messageID: message.id });
        },
        redo: () => to('DELETE', '/revert').then(wait),
        isUndone: async () => Boolean((await to('GET', '')).data.revert),
        async withModel(other) {
          await to('POST', '/model', { model: { providerID: 'mock', id: other } });
          return this;
        },
        questions: async () =>
          (await to('GET', '/permission')).data.map(({ id, action, resources }) => ({
            id,
            permission: action,
            patterns: resources,
          })),
        reply: (question, decision) => to('POST', `/permission/${question.id}/reply`, { decision }),
      };
    },
  };
}
