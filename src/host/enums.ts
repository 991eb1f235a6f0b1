interface Enum {
  type?: string;
  enum: unknown[];
}

/** Whether a JSON Schema has an enum with a value that is no string. Gemini refuses the whole request over one. */
export function hasNonStringEnum(schema: unknown): boolean {
  if (typeof schema !== 'object' || schema === null) return false;
  return isNonStringEnum(schema) || Object.values(schema).some(hasNonStringEnum);
}

/** Turns every value of such enums into a string. `checkArgs` turns a call's arguments back. */
export function withTextEnums<Schema>(schema: Schema): Schema {
  return mapNonStringEnums(schema, asText);
}

/**
 * Prepares such enums for opencode 1, which turns their values into strings for Gemini but corrects `type` only for
 * numbers. A boolean's enum can be dropped, because `checkArgs` checks the value anyway.
 */
export function withEnumsForHost<Schema>(schema: Schema): Schema {
  return mapNonStringEnums(schema, (node) =>
    node.type === 'boolean' ? { ...node, enum: undefined } : node.type ? node : asText(node),
  );
}

function asText(node: Enum): object {
  return { ...node, type: 'string', enum: node.enum.map(String) };
}

function mapNonStringEnums<Schema>(schema: Schema, change: (node: Enum) => object): Schema {
  return JSON.parse(JSON.stringify(schema), (_, node) => (node && isNonStringEnum(node) ? change(node) : node));
}

function isNonStringEnum({ enum: values }: { enum?: unknown }): boolean {
  return Array.isArray(values) && values.some((value) => typeof value !== 'string');
}
