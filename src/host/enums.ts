/** Whether a JSON Schema has an enum with a value that is no string. Gemini refuses the whole request over one. */
export function hasOddEnum(schema: unknown): boolean {
  if (typeof schema !== 'object' || schema === null) return false;
  return isOdd(schema) || Object.values(schema).some(hasOddEnum);
}

/** Spells each such value as a string. The check of a call's arguments reads it back. */
export function withTextEnums<Schema>(schema: Schema): Schema {
  return JSON.parse(JSON.stringify(schema), (_, node) =>
    node && isOdd(node) ? { ...node, type: 'string', enum: node.enum.map(String) } : node,
  );
}

function isOdd({ enum: values }: { enum?: unknown }): boolean {
  return Array.isArray(values) && values.some((value) => typeof value !== 'string');
}

/** For a host that spells the values for Gemini, but leaves the type `boolean`. The arguments are checked anyway. */
export function withoutTruthEnums<Schema>(schema: Schema): Schema {
  return JSON.parse(JSON.stringify(schema), (_, node) =>
    node?.type === 'boolean' && isOdd(node) ? { ...node, enum: undefined } : node,
  );
}
