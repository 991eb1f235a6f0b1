import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { createServer, request as post } from 'node:http';
import { json } from 'node:stream/consumers';

/** The size of a request that the server has answered, by the server's count. */
export const promptTokensOf = ({ answer }) => Number(/"prompt_tokens":(\d+)/.exec(answer)[1]);

/**
 * Stands between opencode and llama.cpp's server, and keeps each request with its status. It changes no answer.
 * A test sets `sampling` to fields that go over each request's, such as a seed, or to a function that gives them.
 */
export async function startRelay(target, transcript) {
  const server = createServer(async (incoming, response) => {
    const sent = await json(incoming);
    const body = { ...sent, ...(typeof relay.sampling === 'function' ? relay.sampling(sent) : relay.sampling) };
    const request = { body, status: undefined, answer: '', hasEnded: false };
    relay.requests.push(request);
    // `fetch` would give up on a server that is silent for five minutes, as one is that reads a long prompt.
    const outgoing = post(target + incoming.url, { method: 'POST', agent: false }).end(JSON.stringify(body));
    outgoing.on('error', () => response.destroy());
    response.once('close', () => outgoing.destroy());
    try {
      const [answer] = await once(outgoing, 'response');
      request.status = answer.statusCode;
      response.writeHead(answer.statusCode, { 'content-type': answer.headers['content-type'] });
      for await (const chunk of answer.setEncoding('utf8')) {
        request.answer += chunk;
        response.write(chunk);
      }
      response.end();
    } catch {
      response.destroy();
    }
    request.hasEnded = true;
    appendFileSync(transcript, `${JSON.stringify(request)}\n`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const relay = {
    url: `http://127.0.0.1:${server.address().port}/v1`,
    requests: [],
    sampling: {},
    /** The tokens that the server has read anew or written since its start, by its own counters. */
    async tokensOfServer() {
      const metrics = await (await fetch(`${target}/metrics`)).text();
      const counter = (name) => Number(new RegExp(`^llamacpp:${name} (.+)$`, 'm').exec(metrics)[1]);
      return counter('prompt_tokens_total') + counter('tokens_predicted_total');
    },
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  return relay;
}
