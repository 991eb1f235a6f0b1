const tokensIn = (text) => Math.ceil(Buffer.byteLength(text) / 4);

/**
 * Makes the scripted model bill a token for four bytes of each request and of its answer. `answer(request)` gives
 * `{text}` or `{call}`. With `caches`, what a request begins with is read from a cache if the last one began so too.
 * Gives the bill, which grows by a line for each request.
 */
export function billPerByte(model, answer, { caches = false } = {}) {
  const bill = [];
  let last = '';
  model.fallback = (request) => {
    const reply = answer(request);
    const sent = JSON.stringify([request.tools, request.messages]);
    const cached = caches ? Math.floor(sharedStart(sent, last) / 4) : 0;
    const output = tokensIn(reply.text ?? JSON.stringify(reply.call));
    const tokens = tokensIn(sent) - cached + output;
    last = sent;
    bill.push({ request, tokens, output, cached });
    return { ...reply, tokens, output, cached };
  };
  return bill;
}

function sharedStart(one, other) {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return length;
}
