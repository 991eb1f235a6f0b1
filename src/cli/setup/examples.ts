import type { Command } from 'commander';

/** For each command, command lines without the program's name, and what each does. */
const EXAMPLES: Record<string, Record<string, string>> = {
  '': {
    'init --register': 'make ~/workspace, and have opencode load the plugin',
    status: 'see how it is doing',
    'help pause': 'see the options and examples of one command',
  },
  init: {
    'init --register': 'make ~/workspace, and have opencode load the plugin',
    'init ~/agents/scout': 'make a workspace elsewhere',
    'init --unregister': "take the plugin out of opencode's config",
  },
  add: { add: 'list the ready-made hooks', 'add ntfy': 'have reports reach your phone' },
  doctor: { doctor: 'find out why a hook does not fire', 'doctor --test': "run the hooks' tests too" },
  call: {
    'call idle': 'run a stage on a sample input',
    'call discover --hook hooks/hello.py': 'run one hook alone',
    'call hello_note_read -i \'{"name": "a.md"}\'': "run a hook's tool",
  },
  log: { 'log --follow': 'watch the hooks run', 'log --hook hello.py --stage idle -n 10': 'show ten such runs' },
  inspect: { inspect: 'open the live view', 'inspect --export charts': "write the charts for Stately's editor" },
  simulate: {
    'simulate --days 7': "forecast a week's beats and their cost",
    'simulate --price 3,15,0.30 --cache 5m': "forecast at your provider's prices, with its cache",
    'simulate --set heartbeat_ms=10m --compare': 'try another pace under each cleanup policy',
  },
  status: { status: 'see how it is doing', 'status --json': 'get the same for a script' },
  jobs: { jobs: 'see when each job runs next, and how its last run went' },
  rules: { rules: 'see the rules, and what each has stopped' },
  'rules approve': { 'rules approve tests': "let the check of this project's .evolve/rules/tests.md run" },
  inbox: { inbox: 'read what is new', 'inbox --all --keep': 'show everything, and mark nothing as read' },
  beat: { beat: 'try the heartbeat without waiting for it', 'beat --job morning': 'run one job now' },
  pause: { pause: 'until resume', 'pause 2h': 'for two hours', 'pause until monday': 'until Monday begins' },
  resume: { resume: 'let the beats go on' },
  serve: { serve: 'keep beating with no terminal open', 'serve --port 4096': 'serve opencode on a fixed port' },
  review: { review: 'show what waits', 'review accept 952a9454': 'install one proposal' },
  history: { 'history --since 2d': 'see what happened in two days', 'history 3fa9c1d2': 'show one entry in full' },
  revert: { 'revert hooks/hello.py': 'go back to the version before' },
  'review accept': { 'review accept 952a9454': 'install this proposal' },
  'review reject': { 'review reject 952a9454 keep the old tone': 'drop it, and tell the agent why' },
};

/** Ends the help of a command, and of each command under it, with examples. */
export function addExamples(command: Command, name = ''): void {
  const examples = Object.entries(EXAMPLES[name] ?? {});
  const width = Math.max(...examples.map(([line]) => line.length));
  const lines = examples.map(([line, effect]) => `  opencode-evolve ${line.padEnd(width)}  # ${effect}`);
  if (lines.length > 0) command.addHelpText('after', ['', 'Examples:', ...lines].join('\n'));
  for (const child of command.commands) addExamples(child, `${name} ${child.name()}`.trim());
}
