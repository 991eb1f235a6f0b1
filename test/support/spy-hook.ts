import { once } from 'node:events';
import { createServer } from 'node:net';
import { json } from 'node:stream/consumers';

/**
 * A real hook process that shows the test its input, and prints what the test answers.
 *
 * `answers[stage]` is an object or a function of the input. `{crash: text}` makes the hook exit 1 with that on stderr.
 */
export async function startSpy(answers = {}) {
  const calls = [];
  const server = createServer({ allowHalfOpen: true }, async (socket) => {
    socket.on('error', () => {});
    const input = await json(socket.iterator({ destroyOnReturn: false })).catch(() => undefined);
    if (!input) return socket.end('{}');
    calls.push(input);
    const answer = spy.answers[input.hook] ?? {};
    socket.end(JSON.stringify((typeof answer === 'function' ? await answer(input) : answer) ?? {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const spy = {
    answers: { ...answers },
    calls,
    /** The inputs of one stage, of one session if it is given. */
    got: (stage, session) =>
      calls.filter((call) => call.hook === stage && (!session || call.session?.id === session.id)),
    reset() {
      spy.answers = { ...answers };
    },
    script: `#!/usr/bin/env python3
import json, socket, sys
given = sys.stdin.buffer.read()
if not given: sys.exit(0)
test = socket.create_connection(("127.0.0.1", ${server.address().port}))
test.sendall(given)
test.shutdown(socket.SHUT_WR)
answer = json.load(test.makefile("rb"))
if "crash" in answer: sys.exit(answer["crash"])
print(json.dumps(answer))
`,
    close: () => server.close(),
  };
  server.unref();
  return spy;
}
