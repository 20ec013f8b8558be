import { badProperty, type DtNode, missingProperty } from '@firstlight/core';
import type { Description, Glass, PixelFormat } from '../driver/description.js';
import { type Handles, NEEDS, SpiDisplay } from '../driver/display.js';
import { clockwiseFrom } from '../driver/geometry.js';
import { registersAfter } from '../driver/set-up.js';
import { readCommandFile } from './command-file.js';
import { cellOf, hasLine, pixelsOf } from './properties.js';
import { softReset } from './table.js';

/** By the value of `format`, which is in the order of the wire. */
const FORMATS = new Map<string, { format: PixelFormat; isBlueFirst: boolean }>([
  ['r5g6b5', { format: 'rgb565', isBlueFirst: false }],
  ['b5g6r5', { format: 'rgb565', isBlueFirst: true }],
  ['r6x2g6x2b6x2', { format: 'rgb666', isBlueFirst: false }],
  ['b6x2g6x2r6x2', { format: 'rgb666', isBlueFirst: true }],
]);

const UNUSED_FIGURES = ['hfront-porch', 'hsync-len', 'vfront-porch', 'vsync-len'];
const UNUSED_FLAGS = [
  'hsync-active',
  'vsync-active',
  'de-active',
  'pixelclk-active',
  'syncclk-active',
  'interlaced',
  'doublescan',
  'doubleclk',
];

function required(node: DtNode, property: string, value: number | undefined): number {
  if (value === undefined) throw missingProperty(node, property);
  return value;
}

/** The binding borrows a video timing, and has the window's offset in its back porches. */
function glassOf(node: DtNode): Glass {
  const timing = node.child('panel-timing');
  if (!timing) throw missingProperty(node, 'panel-timing');
  for (const figure of UNUSED_FIGURES) {
    const value = cellOf(timing, figure) ?? 0;
    if (value !== 0) throw badProperty(timing, figure, '0 on a display with a frame memory', value);
  }
  const flag = UNUSED_FLAGS.find((name) => timing.has(name));
  if (flag !== undefined) throw badProperty(timing, flag, 'absent on a display with a frame memory', 'given');
  return {
    width: required(timing, 'hactive', pixelsOf(timing, 'hactive', 1)),
    height: required(timing, 'vactive', pixelsOf(timing, 'vactive', 1)),
    xOffset: pixelsOf(timing, 'hback-porch', 0),
    yOffset: pixelsOf(timing, 'vback-porch', 0),
    widthMm: required(node, 'width-mm', cellOf(node, 'width-mm')),
    heightMm: required(node, 'height-mm', cellOf(node, 'height-mm')),
  };
}

/** Without the property, pixels go out as the command file has told the chip to expect them. */
function formatOf(
  node: DtNode,
  inFile: PixelFormat | undefined,
): Pick<Description, 'format' | 'isBlueFirst'> {
  if (!node.has('format')) return { format: inFile ?? 'rgb565' };
  const name = node.string('format') ?? '';
  const stated = FORMATS.get(name);
  if (stated && stated.format === (inFile ?? stated.format)) return stated;
  const fitting = [...FORMATS].filter(([, { format }]) => !stated || format === inFile).map(([each]) => each);
  const reason = stated ? ', as the command file sets that with 0x3a' : '';
  throw badProperty(node, 'format', fitting.join(' or ') + reason, JSON.stringify(name));
}

function describe({ node, options }: Handles): Description {
  const glass = glassOf(node);
  const commands = readCommandFile(node, options);
  const { addressMode = 0, format } = registersAfter(commands);
  return {
    ...glass,
    ...formatOf(node, format),
    framing: hasLine(node, 'dc') ? 'dc-line' : 'nine-bit',
    mayShareDcLine: true,
    resetRunsAt: 1,
    asksIfRunning: !node.has('write-only'),
    setUp: [...softReset(hasLine(node, 'reset')), ...commands],
    addressModes: clockwiseFrom(addressMode),
    rotation: 0,
    endsInBlack: true,
  };
}

/** A `panel-mipi-dbi-spi`: any such chip, with its set-up in a file. */
export class CommandFilePanel extends SpiDisplay {
  static readonly needs = NEEDS;

  constructor(handles: Handles) {
    super(handles, describe(handles));
  }
}
