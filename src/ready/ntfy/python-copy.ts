import type { PythonCopy } from '../shared/delivery/progress.js';

const MOST_BYTES = 4000;
const LOOK_BACK = 400;

/** What `ntfy.py` stored, and where it cut a report. */
export const pythonCopy: PythonCopy = {
  file: 'data/ntfy-sent.txt',
  read: (text) => ({ keys: text.match(/\S+/g) ?? [] }),
  afterFirstPart(text) {
    const bytes = Buffer.from(text);
    if (bytes.length <= MOST_BYTES) return '';
    const { written } = new TextEncoder().encodeInto(text, new Uint8Array(MOST_BYTES));
    const breaks = ['\n', ' '].map((gap) => bytes.lastIndexOf(gap, written - 1) + 1);
    return bytes.subarray(breaks.find((at) => at > written - LOOK_BACK) ?? written).toString();
  },
};
