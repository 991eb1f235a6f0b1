// Loads the hook that run.sh names. Any version of Node can read this file, since a project may have put an old one on the PATH.
const [name, ...args] = process.argv.slice(2);

if (Number.parseInt(process.versions.node, 10) < 20) {
  const options = { stdio: 'inherit', env: { ...process.env, NODE_IS_TOO_OLD: '1' } };
  // biome-ignore lint/style/useNodejsImportProtocol: An old Node does not know that prefix.
  const { status } = require('child_process').spawnSync('/bin/sh', [`${__dirname}/run.sh`, name, ...args], options);
  process.exit(status === null ? 1 : status);
}

// With these, an opencode that the hook starts would act as Bun.
if (process.env.BUN_BE_BUN) {
  delete process.env.BUN_BE_BUN;
  delete process.env.BUN_OPTIONS;
}
process.argv.splice(2, 1);
import(`./${name}.mjs`);
