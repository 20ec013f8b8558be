// Holds the client's numbers to the module's header. The layouts are worked out from the declarations, as a compiler
// would, so the test needs none.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import * as protocol from '../../src/link/protocol.js';

const HEADER = readFileSync(
  new URL('../../../kernel-link/module/firstlight-link.h', import.meta.url),
  'utf8',
);
const CODE = HEADER.replaceAll(/\/\*.*?\*\//gs, '');
const DEFINES = new Map([...CODE.matchAll(/^#define (\w+)[ \t]+(.+?)\s*$/gm)].map(([, ...entry]) => entry));
const SCALAR_BYTES = { char: 1, __u8: 1, __u16: 2, __u32: 4 };
const DIRECTIONS = { _IO: 0, _IOW: 1, _IOR: 2, _IOWR: 3 };

const camelCase = (name) => name.replaceAll(/_(.)/g, (_, letter) => letter.toUpperCase());
const upperSnake = (name) => name.replaceAll(/[A-Z]/g, '_$&').toUpperCase();

function layoutOf(name) {
  const layout = { bytes: 0, alignment: 1 };
  const body = new RegExp(`^struct ${name} \\{(.*?)\\};`, 'ms').exec(CODE)[1];
  for (const [, struct, scalar, members] of body.matchAll(/(?:struct (\w+)|(\w+)) ([^;]+);/g)) {
    const type = struct ? layoutOf(struct) : { bytes: SCALAR_BYTES[scalar], alignment: SCALAR_BYTES[scalar] };
    layout.alignment = Math.max(layout.alignment, type.alignment);
    for (const [, member, count = '1'] of members.matchAll(/(\w+)(?:\[(\w+)\])?/g)) {
      layout[camelCase(member)] = Math.ceil(layout.bytes / type.alignment) * type.alignment;
      layout.bytes = layout[camelCase(member)] + type.bytes * valueOf(count);
    }
  }
  return layout;
}

function valueOf(text) {
  if (DEFINES.has(text)) return valueOf(DEFINES.get(text));
  const [, macro, type, number, struct] = /^(_IO\w*)\((\w+), (\d+)(?:, struct (\w+))?\)$/.exec(text) ?? [];
  if (!macro) return Number(text);
  const bytes = struct ? layoutOf(struct).bytes : 0;
  return DIRECTIONS[macro] * 2 ** 30 + (bytes << 16) + (valueOf(type) << 8) + Number(number);
}

it.each([
  ['INFO', 'fl_info'],
  ['AXIS', 'fl_axis'],
  ['MODE', 'fl_mode'],
  ['SINK', 'fl_sink'],
  ['EVENT', 'fl_event'],
  ['DSI_TRANSFER', 'fl_dsi_transfer'],
])('%s is laid out as struct %s', (ours, theirs) => expect(layoutOf(theirs)).toMatchObject(protocol[ours]));

it.each([
  ['REQUEST', 'FL_'],
  ['HOOK', 'FL_'],
  ['INFO_FLAG', 'FL_INFO_'],
  ['MODE_FLAG', 'FL_MODE_'],
  ['SINK_FLAG', 'FL_SINK_'],
  ['MAX', 'FL_MAX_'],
])('%s has the values of %s*', (ours, prefix) => {
  const theirs = Object.keys(protocol[ours]).map((name) => [name, valueOf(prefix + upperSnake(name))]);
  expect(protocol[ours]).toEqual(Object.fromEntries(theirs));
});

it('the version is the same', () => expect(protocol.PROTOCOL).toBe(valueOf('FL_PROTOCOL')));

it('every DSI format and flag has the number that the header gives for its name', () => {
  const named = [...HEADER.matchAll(/^#define (FL_DSI_\w+)\s+\w+\s+\/\* "(.+)" \*\//gm)];
  expect(named.map(([, define, name]) => [name, valueOf(define)])).toEqual([
    ...protocol.DSI_FORMATS.map((name, number) => [name, number]),
    ...protocol.DSI_FLAGS.map((name, bit) => [name, 1 << bit]),
  ]);
});
