import { hasOption, joined, readArguments, valueIn, type Word } from './words.js';

/** What a command runs in its turn: another command, a line for a shell, or the line that it reads as its input. */
export type Inner = { folder?: Word } & ({ words: Word[] } | { line: string } | { readsInput: true });

interface Wrapper {
  /** The options that take a value. */
  valued?: string;
  /** How many operands of its own come before the command. */
  skips?: number;
  /** The options that name the folder in which the command runs. */
  folder?: string;
  /** The options with which it only looks the command up. */
  inert?: string;
  /** The options with which, given no command, it starts a shell. */
  shell?: string;
}

/** Programs that take options, and then run the rest of their arguments as a command. */
const WRAPPERS: Record<string, Wrapper> = {
  builtin: {},
  busybox: {},
  caffeinate: { valued: 't w' },
  chronic: {},
  chrt: { skips: 1 },
  command: { inert: 'v V' },
  doas: { valued: 'u C', shell: 's' },
  env: { valued: 'u unset C chdir S split-string a argv0 P', folder: 'C chdir' },
  exec: { valued: 'a' },
  flock: { valued: 'w wait timeout E conflict-exit-code', skips: 1 },
  gtimeout: { valued: 'k kill-after s signal', skips: 1 },
  ionice: { valued: 'c class n classdata' },
  nice: { valued: 'n adjustment' },
  nocorrect: {},
  noglob: {},
  nohup: {},
  setsid: {},
  stdbuf: { valued: 'i input o output e error' },
  strace: { valued: 'a b e E I o O p P s S u X' },
  sudo: {
    valued: 'u user g group h host p prompt C close-from D chdir R chroot r role t type T command-timeout U other-user',
    folder: 'D chdir',
    inert: 'l list e edit',
    shell: 's shell i login',
  },
  taskset: { skips: 1 },
  time: { valued: 'f format o output' },
  timeout: { valued: 'k kill-after s signal', skips: 1 },
  unbuffer: {},
};

const SHELLS = ['sh', 'bash', 'dash', 'ash', 'zsh', 'ksh', 'mksh'];
const XARGS_VALUED = 'a arg-file d delimiter E I J L n max-args P max-procs R s max-chars S process-slot-var';
const FIND_ACTIONS = ['-exec', '-execdir', '-ok', '-okdir'];
const UNKNOWN_WORDS: Word = { text: '', isKnown: false };

/** What the program `name` runs, given these arguments and, if it is known, this input. */
export function innerOf(name: string, args: Word[], input: string | undefined): Inner[] {
  if (SHELLS.includes(name)) return ofShell(args);
  switch (name) {
    case 'eval':
      return [{ line: joined(args[0]?.text === '--' ? args.slice(1) : args) }];
    case 'source':
    case '.':
      return ofScript(args[0]);
    case 'trap':
      return readArguments(args)
        .operands.slice(0, -1)
        .slice(0, 1)
        .map(({ text }) => ({ line: text }));
    case 'su':
      return [lineOrInput(valueIn(readArguments(args, 'c command s shell g group'), 'c command'))];
    case 'watch': {
      const given = readArguments(args, 'n interval q equexit', 'at-first-operand');
      return [hasOption(given, 'x exec') ? { words: given.operands } : { line: joined(given.operands) }];
    }
    case 'xargs':
      return ofXargs(args, input);
    case 'find':
      return ofFind(args);
    default:
      return Object.hasOwn(WRAPPERS, name) ? ofWrapper(name, args) : [];
  }
}

function ofWrapper(name: string, args: Word[]): Inner[] {
  const { valued, skips = 0, folder, inert, shell } = WRAPPERS[name] ?? {};
  const given = readArguments(args, valued, 'at-first-operand');
  if (hasOption(given, inert)) return [];
  // `env` and `sudo` take variables before the command, and `env` takes a lone dash.
  const operands = given.operands.slice(skips);
  const start = operands.findIndex(({ text }) => !/^(\w+=|--?$)/.test(text));
  const words = start < 0 ? [] : operands.slice(start);
  const place = { folder: valueIn(given, folder) };

  const split = name === 'env' && valueIn(given, 'S split-string');
  if (split) return [{ ...place, line: `env ${joined([split, ...words])}` }];
  if (name === 'flock' && /^(-c|--command)$/.test(words[0]?.text ?? '')) return [lineOrInput(words[1])];
  if (words.length === 0) return hasOption(given, shell) ? [{ readsInput: true }] : [];
  return [{ ...place, words }];
}

/** A shell's options are its own kind: they may begin with a plus, and `-c` takes the first operand, wherever that is. */
function ofShell(args: Word[]): Inner[] {
  let [index, letters] = [0, ''];
  for (; /^[-+]/.test(args[index]?.text ?? ''); index++) {
    const text = args[index]?.text ?? '';
    if (text === '--version' || text === '--help') return [];
    if (text === '--rcfile' || text === '--init-file') index++;
    if (text.startsWith('--')) continue;
    if (text.startsWith('-')) letters += text;
    index += text.replace(/[^oO]/g, '').length;
  }
  const operand = args[index];
  if (letters.includes('n')) return [];
  if (letters.includes('c')) return operand ? [lineOrInput(operand)] : [];
  return operand && !letters.includes('s') ? ofScript(operand) : [{ readsInput: true }];
}

/** A script in a file is not read. One that another command prints, as in `bash <(curl ...)`, is an unknown command. */
function ofScript(file: Word | undefined): Inner[] {
  if (file?.text === '/dev/stdin') return [{ readsInput: true }];
  return file && !file.isKnown && /^(<\(|$)/.test(file.text) ? [{ words: [file] }] : [];
}

function lineOrInput(word: Word | undefined): Inner {
  if (!word) return { readsInput: true };
  // The text `{}` alone would parse as a known command.
  return word.isKnown || /\s/.test(word.text) ? { line: word.text } : { words: [word] };
}

function ofXargs(args: Word[], input: string | undefined): Inner[] {
  const given = readArguments(args, XARGS_VALUED, 'at-first-operand');
  if (given.operands.length === 0) return [];
  const mark = valueIn(given, 'I J replace')?.text ?? (hasOption(given, 'i replace') ? '{}' : undefined);
  if (mark) return [{ words: withUnknown(mark, given.operands) }];
  const isPlain =
    input !== undefined && /^[\w\s./=:@+-]*$/.test(input) && !hasOption(given, 'a arg-file 0 null d delimiter');
  const added = isPlain ? (input.match(/\S+/g) ?? []).map((text) => ({ text, isKnown: true })) : [UNKNOWN_WORDS];
  return [{ words: [...given.operands, ...added] }];
}

function ofFind(args: Word[]): Inner[] {
  const commands: Word[][] = [];
  let open: Word[] | undefined;
  for (const word of args) {
    if (word.text === ';' || (word.text === '+' && open?.at(-1)?.text === '{}')) open = undefined;
    else if (open) open.push(word);
    else if (FIND_ACTIONS.includes(word.text)) {
      open = [];
      commands.push(open);
    }
  }
  return commands.map((words) => ({ words: withUnknown('{}', words) }));
}

function withUnknown(mark: string, words: Word[]): Word[] {
  return words.map((word) => (word.text.includes(mark) ? { ...word, isKnown: false } : word));
}
