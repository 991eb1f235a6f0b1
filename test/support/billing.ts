const tokensIn = (text) => Math.ceil(Buffer.byteLength(text) / 4);

/**
 * Makes the scripted model bill a token for four bytes of each request and of its answer. `answer(request)` gives
 * `{text}` or `{call}`. `cache(text, request)` gives how many tokens of a request are read from a cache.
 * Gives the bill, which grows by a line for each request.
 */
export function billPerByte(model, answer, cache = () => 0) {
  const bill = [];
  model.fallback = (request) => {
    const sent = JSON.stringify([request.tools, request.messages]);
    const cached = cache(sent, request);
    const reply = answer(request);
    const output = tokensIn(reply.text ?? JSON.stringify(reply.call));
    const tokens = tokensIn(sent) - cached + output;
    bill.push({ request, tokens, output, cached });
    return { ...reply, tokens, output, cached };
  };
  return bill;
}

/** A cache that serves what a request begins with, if the last one began so too. */
export function cacheOfLast() {
  let last = '';
  return (sent) => {
    const read = sharedStart(sent, last);
    last = sent;
    return read;
  };
}

/** A cache that keeps every request for `lifetime` by the clock `timeOf(request)`, and serves the longest start that it has. */
export function expiringCache(lifetime, timeOf) {
  let kept = [];
  return (sent, request) => {
    const now = timeOf(request);
    kept = kept.filter(({ time }) => now - time < lifetime);
    const read = Math.max(0, ...kept.map(({ text }) => sharedStart(sent, text)));
    kept.push({ text: sent, time: now });
    return read;
  };
}

/** In tokens. */
function sharedStart(one, other) {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return Math.floor(length / 4);
}
