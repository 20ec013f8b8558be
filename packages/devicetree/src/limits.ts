import { DeviceTreeError, type SourceLocation } from './errors.js';

const MIB = 1024 * 1024;

/** Far above any real board, and low enough that a refusal comes quickly and in little memory. */
export const LIMITS = {
  fileBytes: 16 * MIB,
  valueBytes: 16 * MIB,
  nodes: 150_000,
  properties: 300_000,
  references: 120_000,
  nodeDepth: 128,
  nameLength: 1024,
  includeDepth: 64,
  includes: 5000,
  sourceBytes: 16 * MIB,
  lines: 1_000_000,
  directives: 200_000,
  macroTokens: 1_000_000,
  macroDepth: 200,
  expressionDepth: 200,
  operands: 500_000,
  folderEntries: 100_000,
  parameters: 1000,
  parameterBytes: MIB,
} as const;

export type Limit = keyof typeof LIMITS;

const COUNTED: Record<Limit, string> = {
  fileBytes: 'bytes in one file',
  valueBytes: 'bytes of property names and values',
  nodes: 'nodes',
  properties: 'properties',
  references: 'labels and references',
  nodeDepth: 'levels of nested nodes',
  nameLength: 'characters in a name',
  includeDepth: 'levels of nested includes',
  includes: 'includes',
  sourceBytes: 'bytes of source, with includes and macros',
  lines: 'lines in one file',
  directives: 'preprocessor directives',
  macroTokens: 'tokens in macro definitions and expansions',
  macroDepth: 'levels of nested macros',
  expressionDepth: 'levels of nesting in an expression',
  operands: 'operands in expressions',
  folderEntries: 'files and folders',
  parameters: 'parameters for one overlay',
  parameterBytes: "bytes that an overlay's parameters read and write",
};

export function pastLimit(limit: Limit, place: Partial<SourceLocation> = {}): DeviceTreeError {
  return new DeviceTreeError(
    'tree-limit',
    `The device tree passes the limit of ${LIMITS[limit].toLocaleString('en')} ${COUNTED[limit]}.`,
    {
      ...place,
      remedy: 'Real boards stay far below this. Look for something that includes or repeats itself.',
    },
  );
}
