/** From the top down. A folder imports only from the layers below its own, types too. */
const LAYERS = [
  ['plugin[.]ts', 'cli/'],
  ['runtime/'],
  ['inspector/', 'simulation/', 'tools/'],
  ['actors/'],
  ['host/'],
  ['hooks/'],
  ['workspace/'],
  ['machines/'],
  ['protocol/', 'support/'],
];
const anyOf = (folders) => `^src/(${folders.join('|')})`;

const layerRules = LAYERS.flatMap((layer, index) =>
  layer.map((folder) => ({
    name: 'imports-go-down',
    from: { path: anyOf([folder]) },
    to: { path: '^src/', pathNot: anyOf([folder, ...LAYERS.slice(index + 1).flat()]) },
  })),
);

/** A ready-made hook is a program of its own. It is in no layer, so no layer may import it. */
const readyRule = {
  name: 'ready-made-hooks-stand-alone',
  from: { path: '^src/ready/([^/]+)/' },
  to: {
    path: '^src/',
    pathNot: anyOf(['ready/$1/', 'ready/(shared|tool-call)/', 'hooks/protocol[.]ts', ...LAYERS.at(-1)]),
  },
};

const rules = [
  ...layerRules,
  readyRule,
  { name: 'no-circle', from: {}, to: { circular: true } },
  { name: 'has-a-layer', from: { path: '^src/', pathNot: anyOf([...LAYERS.flat(), 'ready/']) }, to: {} },
  { name: 'resolves', from: {}, to: { couldNotResolve: true, path: '^[.]' } },
  { name: 'machines-do-no-io', from: { path: '^src/machines/' }, to: { dependencyTypes: ['core'] } },
  { name: 'only-host-knows-opencode', from: { pathNot: anyOf(['host/', 'plugin[.]ts']) }, to: { path: '@opencode' } },
];

module.exports = {
  forbidden: rules.map((rule) => ({ ...rule, severity: 'error' })),
  // swc keeps type imports. The other parser that does needs an API that TypeScript 7 lacks.
  options: { parser: 'swc', doNotFollow: { path: 'node_modules' } },
};
