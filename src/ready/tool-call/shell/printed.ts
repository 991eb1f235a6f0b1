import { shellLimits } from '../limits.js';
import { joined, readArguments, type Word } from './words.js';

const ESCAPES: Record<string, string> = { n: '\n', t: '\t', r: '\r', '\\': '\\' };
const PLACEHOLDER = /%(?:%|[-+ #\d.]{0,16}[a-zA-Z])/g;

/** What a command prints, where its own words or its input show that. Variables stay as written. */
export function printedBy(name: string, args: Word[], input: string | undefined): string | undefined {
  if (name === 'echo') return echoed(args);
  if (name === 'printf') return formatted(args.map(({ text }) => text).slice(args[0]?.text === '--' ? 1 : 0));
  if (name === 'tee') return input;
  if (name !== 'cat') return undefined;
  const { operands } = readArguments(args);
  return operands.length === 0 || operands.some(({ text }) => text === '-') ? input : undefined;
}

function echoed(args: Word[]): string {
  const start = args.findIndex(({ text }) => !/^-[neE]+$/.test(text));
  const options = joined(start < 0 ? args : args.slice(0, start));
  const text = start < 0 ? '' : joined(args.slice(start));
  return (options.includes('e') ? unescaped(text) : text) + (options.includes('n') ? '' : '\n');
}

/** `printf` uses its format again until no value is left. */
function formatted([format = '', ...values]: string[]): string | undefined {
  if (format === '-v') return undefined;
  let [text, used] = ['', 0];
  do {
    text += unescaped(format).replace(PLACEHOLDER, (found) => {
      if (found === '%%') return '%';
      const value = values[used++] ?? '';
      return found.endsWith('b') ? unescaped(value) : value;
    });
  } while (used > 0 && used < values.length && text.length < shellLimits.characters);
  return text;
}

const unescaped = (text: string): string => text.replace(/\\([ntr\\])/g, (_, letter: string) => ESCAPES[letter] ?? '');
