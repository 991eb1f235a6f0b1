import { shellHook } from '../support/scratch.js';

/**
 * Hooks with one tool, `try`, whose argument `what` is "read PATH", "write PATH", "env NAME" or "connect PORT".
 * Each lets its language's own error through.
 */
const DISCOVER = { stages: [], tools: [{ name: 'try', parameters: { what: 'What to try' } }] };

export const PROBES = {
  'py.py': `#!/usr/bin/env python3
import json, os, socket, sys
if sys.argv[1] == "discover":
    print('${JSON.stringify(DISCOVER)}')
    sys.exit()
verb, what = json.load(sys.stdin)["args"]["what"].split(" ", 1)
if verb == "read": result = open(what).read()
if verb == "write": result = open(what, "w").write("written") and "written"
if verb == "env": result = os.environ[what]
if verb == "connect": result = socket.create_connection(("127.0.0.1", int(what))).recv(99).decode()
print(json.dumps({"result": result}))
`,
  'sh.sh': shellHook({
    discover: DISCOVER,
    execute_tool: `set -eu
set -- $(sed 's/.*"what":"\\([^"]*\\)".*/\\1/')
case $1 in
  read) result=$(cat "$2") ;;
  write) printf written > "$2"; result=written ;;
  env) eval "result=\\$$2" ;;
  connect) result=$(bash -c "cat < /dev/tcp/127.0.0.1/$2") ;;
esac
echo "{\\"result\\": \\"$result\\"}"`,
  }),
  'js.cjs': `#!/usr/bin/env node
const fs = require('node:fs');
const say = (result) => console.log(JSON.stringify({ result }));
if (process.argv[2] === 'discover') console.log('${JSON.stringify(DISCOVER)}');
else {
  const [verb, what] = JSON.parse(fs.readFileSync(0, 'utf8')).args.what.split(' ');
  if (verb === 'read') say(fs.readFileSync(what, 'utf8'));
  if (verb === 'write') say(fs.writeFileSync(what, 'written') ?? 'written');
  if (verb === 'env' && !process.env[what]) throw new Error(what + ' is not set');
  if (verb === 'env') say(process.env[what]);
  if (verb === 'connect') require('node:net').connect(Number(what), '127.0.0.1').on('data', (data) => say(String(data)));
}
`,
};

export const PROBE_FILES = Object.fromEntries(
  Object.entries(PROBES).map(([file, source]) => [`hooks/${file}`, source]),
);
