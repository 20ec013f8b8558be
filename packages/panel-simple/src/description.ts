import type { DisplayInfo, DtNode, FirstlightError, Log, Mode } from '@firstlight/core';
import { readPanelTiming } from './panel-timing.js';
import { optionalCell, readBusFormat, readDataMapping, readRotation, requiredCell } from './properties.js';
import { DSI_PANELS } from './table/dsi.js';
import type { DelaysMs, Entry } from './table/entry.js';
import { LVDS_PANELS } from './table/lvds.js';
import { PARALLEL_PANELS } from './table/parallel.js';
import { objectionTo, tableModes } from './table/timings.js';

/** All that tells one fixed panel from another. */
export interface Description {
  readonly modes: readonly Mode[];
  readonly display: DisplayInfo;
  readonly delaysMs?: DelaysMs;
}

const TABLE = new Map(Object.entries({ ...PARALLEL_PANELS, ...LVDS_PANELS, ...DSI_PANELS }));

/** The panel has a value that works, so a faulty replacement for it costs only a warning. */
function unlessFaulty<T>(log: Log, code: string, what: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    const { message, node, file, line, remedy } = (error as FirstlightError).diagnosis;
    log.warn(code, `${what} is ignored: ${message}`, { node, file, line, remedy });
    return undefined;
  }
}

function overridingMode(node: DtNode, entry: Entry, log: Log): Mode | undefined {
  if (!node.child('panel-timing')) return undefined;
  const timing = unlessFaulty(log, 'timing-ignored', 'panel-timing', () => readPanelTiming(node));
  const objection = timing && objectionTo(timing, entry);
  if (objection === undefined) return timing?.mode;
  log.warn('timing-ignored', `panel-timing is ignored: ${objection}`, {
    node: timing?.node,
    remedy: 'Correct or remove it. To use it unchecked, make the compatible panel-dpi or panel-lvds.',
  });
  return undefined;
}

function describeEntry(node: DtNode, entry: Entry, isLvds: boolean, log: Log): Description {
  const override = overridingMode(node, entry, log);
  const mapping =
    isLvds && node.has('data-mapping')
      ? unlessFaulty(log, 'data-mapping-ignored', 'the mapping', () => readDataMapping(node))
      : undefined;
  return {
    modes: override ? [override] : tableModes(entry),
    display: {
      widthMm: entry.sizeMm[0],
      heightMm: entry.sizeMm[1],
      bitsPerColor: entry.bitsPerColor,
      rotationDegrees: readRotation(node),
      busFormats: entry.format === undefined ? [] : [entry.format],
      busFlags: entry.flags ?? [],
      ...mapping,
    },
    delaysMs: entry.delaysMs,
  };
}

function describeDpiNode(node: DtNode, log: Log): Description {
  const { mode, flags } = readPanelTiming(node);
  return {
    modes: [mode],
    display: {
      widthMm: optionalCell(node, 'width-mm'),
      heightMm: optionalCell(node, 'height-mm'),
      rotationDegrees: readRotation(node),
      busFlags: flags,
      ...unlessFaulty(log, 'bus-format-ignored', 'the format', () => readBusFormat(node)),
    },
  };
}

/** For a panel of the table, or `panel-dpi`. */
export function describeSimplePanel(node: DtNode, compatible: string, log: Log): Description {
  const entry = TABLE.get(compatible);
  return entry
    ? describeEntry(node, entry, Object.hasOwn(LVDS_PANELS, compatible), log)
    : describeDpiNode(node, log);
}

export function describeLvdsPanel(node: DtNode): Description {
  const { mode, flags } = readPanelTiming(node);
  return {
    modes: [mode],
    display: {
      widthMm: requiredCell(node, 'width-mm'),
      heightMm: requiredCell(node, 'height-mm'),
      rotationDegrees: readRotation(node),
      ...readDataMapping(node),
      busFlags: [...flags, node.has('data-mirror') ? 'data-lsb-to-msb' : 'data-msb-to-lsb'],
    },
  };
}
