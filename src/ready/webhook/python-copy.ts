import type { PythonCopy } from '../shared/delivery/progress.js';

const ROOM_FOR_TITLE = 40;

/** What `webhook.py` stored, and where it cut a report for a service with this limit and this way of escaping. */
export function pythonCopy(mostCharacters: number, escaped: (text: string) => string): PythonCopy {
  return {
    file: 'data/webhook-progress.json',
    read(text) {
      const { posted, not_before } = JSON.parse(text);
      return { keys: posted, notBefore: not_before * 1000 };
    },
    afterFirstPart(text) {
      const characters = [...text];
      let end = Math.min(characters.length, mostCharacters);
      while (escaped(characters.slice(0, end).join('')).length > mostCharacters - ROOM_FOR_TITLE) end -= 20;
      if (end === characters.length) return '';
      const breaks = ['\n', ' '].map((gap) => characters.lastIndexOf(gap, end - 1) + 1);
      return characters.slice(breaks.find((at) => at > Math.floor((end * 9) / 10)) ?? end).join('');
    },
  };
}
